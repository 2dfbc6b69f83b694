"""What the fork server of `_head_start` imports first."""

from study._garbage import spare_collections

spare_collections()
