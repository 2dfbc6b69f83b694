"""What a user asks: studies, their files, goals and plans. Private."""
