"""Files of posterior samples: what is read from them, what is said of it, and what is refused."""

import gzip
import io
import json

import h5py
import numpy as np
import pytest
from scipy.signal import lfilter

import study
from study.inference import samples
from study.inference.samples._binaries import redshift_at

RANDOM = np.random.default_rng(0)
N = 2000
M, R = RANDOM.normal(1.4, 0.1, N), RANDOM.normal(12, 1, N)
W = 0.1 * np.exp(0.6 * (R - 12))
LOG_L = -0.5 * ((M - 1.4) / 0.1) ** 2 - 0.5 * (R - 12) ** 2 - 8
OTHER = RANDOM.uniform(40, 90, N)

CHIRP, Z, DISTANCE = 1.186, 0.1, 474.2  # the distance of that redshift, in Mpc
Q = RANDOM.uniform(0.7, 1, N)
M1 = CHIRP * (1 + Q) ** 0.2 / Q**0.6
M2 = Q * M1
L1, L2 = RANDOM.gamma(2, 120, N), RANDOM.gamma(3, 200, N)
TILDE = 16 / 13 * ((M1 + 12 * M2) * M1**4 * L1 + (M2 + 12 * M1) * M2**4 * L2) / (M1 + M2) ** 5
ONES = np.ones(N)
TIDES = {"lambda_1": L1, "lambda_2": L2}
MERGER = {"mass_1_source": M1, "mass_2_source": M2, **TIDES}
ROWS = np.c_[M1, M2, L1, L2].tolist()
PRIOR = MERGER | {"lambda_1": 5 * L1, "lambda_2": 5 * L2}
REDSHIFTED = {"mass_1": M1 * (1 + Z), "mass_2": M2 * (1 + Z), **TIDES}


def text(*columns, above="", between=" "):
    rows = (between.join(f"{value:.9g}" for value in row) for row in zip(*columns, strict=True))
    return above + "\n".join(rows) + "\n"


def csv(columns, comment=""):
    return text(*columns.values(), above=f"{comment}\n{','.join(columns)}\n", between=",")


def records(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


def lists(columns):
    return {name: values.tolist() for name, values in columns.items()}


def npz(**arrays):
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def under(group, columns):
    return {f"{group}/{name}": values for name, values in columns.items()}


@pytest.fixture
def read(tmp_path):
    """Save text, bytes, or a dict as HDF5, and read it."""

    def save_and_read(content, name="s", attributes=(), **keys):
        path = tmp_path / name
        if isinstance(content, dict):
            with h5py.File(path, "w") as file:
                file.update(content)
                file.attrs.update(attributes)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return samples.read({"samples": str(path), **keys})

    return save_and_read


def assert_same(found, expected, rel=2e-3):
    found, expected = found.density, expected.density
    if isinstance(expected, samples.StarDensity):
        assert found.at(M, R) == pytest.approx(expected.at(M, R), rel=rel, abs=rel)
        return
    assert found.chirp_mass == pytest.approx(expected.chirp_mass, rel=2e-4)
    assert found.neutron_stars == expected.neutron_stars
    where = expected.q, L1[:200, None], L2[:200, None]
    values = expected.at(*where)
    assert values.any()
    assert found.at(*where) == pytest.approx(values, abs=rel * values.max())


BY_LIKELIHOOD = np.argsort(LOG_L)
FAR_OUT = RANDOM.uniform([[0.1], [2]], [[6], [60]], (2, N))
WEIGHTED = {
    "other order, with units": text(W, R, M, above="# weight R [km] M [Msun]\n"),
    "weight first, no header": text(W / W.sum(), M, R),
    "weight last, no header": text(R, M, W),
    "logarithms": text(M, R, np.log(W), M / R, above="M R log_weight compactness\n"),
    "logarithms, by a comment": text(M, R, np.log(W), above="# weights are logarithms\nM R w\n"),
    "spreadsheet": text(M, R, W, between=";", above="\ufeffM;R;w\n").replace(".", ","),
    "probability": csv({"M": M, "R": R, "inclination": OTHER, "probability": W}),
    "metres": csv({"M": M, "R [m]": 1e3 * R, "w": W}),
    "geometric, by a comment": csv({"M": M, "R": R / 1.476625, "w": W}, "# R in units of Msun"),
    "units in a row": csv({"M": M, "R": R, "w": W}, "# mass and radius in Msun and km"),
    "numbered": text(W, M, R, above="# column 1: weight\n# column 2: mass\n# column 3: R in km\n"),
    "a sentence": text(R, W, M, above="# The columns are radius, weight and mass.\n"),
    "MultiNest": text(*np.array([W / W.sum(), -2 * LOG_L, M, R, OTHER])[:, BY_LIKELIHOOD]),
    "rows with no weight": text(np.r_[0 * W, W], np.r_[FAR_OUT[0], M], np.r_[FAR_OUT[1], R]),
    "end marker": text(M, R, W, above="M R w\n") + "-1 -1 -1\n",
    "dummy column": text(M, R, 0 * M, W),
    "mass in km": csv({"M [km]": M * 1.476625, "R [km]": R, "w": W}),
    "in words": text(R, M, W, above="# Column 1: equatorial circumferential radius in km\n"
                     "# Column 2: gravitational mass in solar masses\n# Column 3: weight\n"),
    "beside an array": {"samples": np.c_[M, R], "weights": W},
    "beside, with a likelihood": {"samples": np.c_[M, R], "logwt": np.log(W), "logl": LOG_L},
    "above a group": {"posterior/M": M, "posterior/R": R, "weights": W[:, None]},
    "where jester has them": under("posterior", {"p/M": M, "p/R": R, "sampler_specific/w": W}),
    "beside, in JSON": json.dumps({"samples": lists({"M": M, "R": R}), "weights": W.tolist()}),
    "beside, in .npz": npz(samples=np.c_[M, R], weights=W),
    "beside, in .npz with names": npz(
        samples=np.c_[R, M], names=["R", "M"], logwt=np.log(W), logl=LOG_L
    ),
    "records in JSON": json.dumps([{"M": m, "R": r, "w": w} for m, r, w in np.c_[M, R, W]]),
}  # fmt: skip


@pytest.mark.parametrize("kind", WEIGHTED)
def test_star__keeps_its_weights(read, kind):
    assert_same(read(WEIGHTED[kind]), read(csv({"mass": M, "radius": R, "weight": W})))


def test_star__is_described_in_one_line(read):
    found = read(csv({"M": M, "R": R, "w": W, "spin": OTHER}), name="J0030.csv")
    effective = W.sum() ** 2 / (W**2).sum()
    assert found.name == "J0030"
    assert found.reading.startswith(
        f"J0030.csv: M, R; weights from 'w'; 2,000 samples, {effective:,.0f} effective; M = 1."
    )
    assert "R = 12.6" in found.reading
    assert found.reading.endswith("passed over: spin")
    assert not found.notes


def test_third_column__that_is_known_to_be_no_weight_is_passed_over(read):
    found = read(csv({"M": M, "R": R, "Lambda": L1}))
    assert_same(found, read(text(M, R)))
    assert found.reading.endswith("passed over: Lambda")


def test_identity__follows_the_samples_and_not_the_file(read):
    first = read(csv({"M": M, "R": R}), name="a.csv").identity
    assert read(text(R, M), name="b.dat").identity == first
    assert read(text(R + 0.01, M), name="b.dat").identity != first


def test_multinest__equal_weights_end_in_the_likelihood(read, tmp_path):
    plain = read(text(M, R))
    assert_same(read(text(M, R, OTHER, LOG_L + 20), name="1-post_equal_weights.dat"), plain)
    two_masses = text(M + 0.2, M, R, LOG_L)
    with pytest.raises(study.StudyError, match="2 columns could be the mass"):
        read(two_masses, name="1-post_equal_weights.dat")
    assert_same(read(two_masses, columns={"mass": 2, "radius": 3}), plain)
    (tmp_path / "1-params.json").write_text('["distance", "mass", "radius"]')
    assert_same(read(two_masses, name="1-post_equal_weights.dat"), plain)


def test_prior__is_divided_out_only_when_asked(read):
    content = csv({"M": M, "R": R, "log_likelihood": LOG_L, "Prior": 1 / W})
    with pytest.raises(study.StudyError, match="own prior"):
        read(content)
    assert_same(read(content, columns={"prior": "Prior"}), read(text(M, R, W)))
    assert_same(read(content, columns={"skip": "Prior"}), read(text(M, R)))


@pytest.mark.parametrize("heading", ["log_prior", "posterior", "lnprob", "p", "weight_2"])
def test_column__that_could_be_a_weight_or_a_prior_is_named(read, heading):
    found = read(csv({"M": M, "R": R, "spin": OTHER, heading: W}))
    assert_same(found, read(text(M, R)))
    assert f"{heading!r} is passed over" in found.notes[0]


TIDE = 300 * (R / 12 * 1.4 / M) ** 6 * RANDOM.lognormal(0, 0.5, N)
REFUSED = {
    "two masses": (text(M, R, M + 0.1), "Say what they are"),
    "negative third": (text(M, R, -W), "Say what they are"),
    "two weights": (text(M, R, W, W**2), "Say what they are"),
    "unknown third": (text(M, R, W, above="M R x\n"), "Say what they are"),
    "tides": (text(M, R, TIDE), "Say what they are"),
    "rounded tides": (text(M, R, TIDE.round()), "Say what they are"),
    "empty weights": (text(M, R, between=",", above="mass,radius,weight\n"), "weights is empty"),
    "a gap": (csv({"M": M, "R": R, "w": W}) + "#DIV/0!,12.0,1.0\n", "line 2003 lacks a number"),
    "a wild row": (text(M, R) + "1.4 1200\n", "line 2001 has a mass or a radius"),
    "too few": (text(M[:30], R[:30]), "under 50"),
    "one mass": (csv({"M": 1.4 * ONES, "R": R}), "same in every row"),
    "a prior": (csv({"M": M, "R": R}, "# samples drawn from the prior"), "posterior's"),
    "one column": (text(M), "no table"),
    "cut JSON": (json.dumps(lists(MERGER))[:-50], "damaged"),
    "negative Λ": (csv(MERGER | {"lambda_1": np.r_[-5, L1[1:]]}), "line 3 has a negative Λ"),
    "no tides": (csv({"mass_1": M1, "mass_2": M2}), "a merger needs"),
    "black holes": (csv(MERGER | {"lambda_1": 0 * L1, "lambda_2": 0 * L2}), "every Λ"),
    "a light black hole": (csv(MERGER | {"lambda_2": 0 * L2}), "heavier body"),
    "no redshift": (csv(REDSHIFTED, "# masses in the detector frame"), "source's redshift"),
    "only a prior": ({"run_prior": records(PRIOR)}, "only samples of a prior"),
    "no samples": ({"version": 3}, "holds no samples"),
}  # fmt: skip


@pytest.mark.parametrize("kind", REFUSED)
def test_file__that_is_unclear_or_damaged_is_refused(read, kind):
    content, message = REFUSED[kind]
    with pytest.raises(study.StudyError, match=message) as error:
        read(content)
    assert "pressure" not in str(error.value)


def test_file__with_two_tables_is_not_read_as_one(read):
    with pytest.raises(study.StudyError, match="table"):
        read(text(M, R, above="M R\n") + text(R, M, above="R M\n"))


@pytest.mark.parametrize(
    "keys",
    [{"columns": ["mass"]}, {"columns": {"mas": 1}}, {"columns": {"mass": 9}}, {"redshift": -1}],
    ids=str,
)
def test_keys__are_checked(read, keys):
    with pytest.raises(study.StudyError, match=r"column|redshift"):
        read(text(M, R), **keys)


def curves(count, length, same_masses):
    random, rows = np.random.default_rng(count), []
    for _ in range(count):
        top = 2.0 if same_masses else random.uniform(1.9, 2.4)
        mass = np.linspace(0.8, top, length)
        rows.append([mass, random.uniform(11, 14) - random.uniform(1, 2) * (mass / top) ** 6])
    return np.hstack(rows)


def contours(levels, length, jitter=0.0):
    angle = np.tile(np.linspace(0, 2 * np.pi, length), len(levels))
    size = np.repeat(levels, length) + np.random.default_rng(1).normal(0, jitter, len(angle))
    x, y = size * np.cos(angle), size * np.sin(angle)
    return np.array([1.4 + 0.1 * x, 12 + 0.5 * y + 0.4 * x + 0.1 * x**2])


LINES = {
    "one curve": curves(1, 200, False),
    "ten curves": curves(10, 60, False),
    "many short curves": curves(100, 12, True),
    "many long curves": curves(300, 50, True),
    "curves that end one by one": np.hstack(
        [curves(n + 1, 50, True)[:, -50:-n] for n in range(1, 31)]
    ),
    "constant radii": np.array([np.tile(np.linspace(1, 2, 90), 3), np.repeat([11.5, 12, 13], 90)]),
    "a contour": contours([1], 80),
    "three contours": contours([1, 2, 3], 100),
    "a traced contour": contours([1], 300, jitter=0.04),
    "a straight line": np.array([M, 10 + M]),
}
ORDERS = {
    "as made": lambda rows: rows,
    "by mass": lambda rows: rows[:, np.lexsort(rows[::-1])],
    "by radius": lambda rows: rows[:, np.argsort(rows[1])],
    "shuffled": lambda rows: np.random.default_rng(2).permutation(rows, axis=1),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("kind", LINES)
def test_curves_and_contours__are_refused(read, kind, order):
    with pytest.raises(study.StudyError, match="curves or a contour"):
        read(text(*ORDERS[order](LINES[kind])))


def test_curves__that_are_rounded_or_traced_by_hand_are_refused(read):
    mass, radius = curves(2, 300, False)
    for blurred in (radius.round(2), radius + np.random.default_rng(4).normal(0, 0.005, 600)):
        with pytest.raises(study.StudyError, match="curves or a contour"):
            read(text(mass, blurred))


def chain(correlation, length):
    noise = np.random.default_rng(3).normal(size=(2, length))
    x, y = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)
    return np.array([1.4 + 0.1 * x, 12 + y])


CLOUDS = {
    "plain": np.array([M, R]),
    "thinned": np.array([M, R])[:, ::33],
    "rounded": np.array([M.round(2), R.round(1)]),
    "coarsely rounded": np.array([M.round(1), R.round(1)]),
    "masses rounded": np.array([M.round(2), R]),
    "repeated": np.repeat([M, R], RANDOM.geometric(0.4, N), axis=1),
    "a slow chain": chain(0.99, 8000),
    "a thin ridge": np.array([M, 12 + 10 * (M - 1.4) + 0.02 * (R - 12)]),
    "two modes": np.array([M, 12 + 0.1 * (R - 12) + np.sign(OTHER - 65)]),
    "a box": np.array([RANDOM.uniform(1.2, 1.6, N).round(2), RANDOM.uniform(10, 14, N).round(1)]),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("kind", CLOUDS)
def test_samples__pass_however_they_were_kept(read, kind, order):
    density = read(text(*ORDERS[order](CLOUDS[kind]))).density
    mass = CLOUDS[kind][0]
    assert density.share_below(1.45) == pytest.approx((mass < 1.45).mean(), abs=0.05)


def test_chain__counts_for_its_independent_samples(read):
    reading = read(text(*chain(0.9, 9500))).reading
    effective = int(reading.split(" effective")[0].split()[-1].replace(",", ""))
    assert effective == pytest.approx(9500 * 0.1 / 1.9, rel=0.2)
    assert "2,000 effective" in read(text(*ORDERS["by mass"](CLOUDS["a thin ridge"]))).reading


def test_density_on_a_grid__counts_as_weighted_samples(read):
    mass, radius = (x.ravel() for x in np.mgrid[1:1.8:41j, 8:16:41j])
    height = np.exp(-0.5 * ((mass - 1.4) / 0.1) ** 2 - 0.5 * (radius - 12) ** 2)
    density = read(csv({"M": mass, "R": radius, "probability": height})).density
    assert density.share_below(1.5) == pytest.approx(0.841, abs=0.02)


SWAP = OTHER > 70
ETA = Q / (1 + Q) ** 2
DELTA = 0.5 * (
    np.sqrt(1 - 4 * ETA) * (1 - 13272 / 1319 * ETA + 8944 / 1319 * ETA**2) * (L1 + L2)
    + (1 - 15910 / 1319 * ETA + 32850 / 1319 * ETA**2 + 3380 / 1319 * ETA**3) * (L1 - L2)
)
GWTC = {
    "m1_detector_frame_Msun": M1 * (1 + Z),
    "m2_detector_frame_Msun": M2 * (1 + Z),
    "lambda1": L1,
    "lambda2": L2,
    "luminosity_distance_Mpc": DISTANCE * ONES,
}
BILBY = {
    "label": "event",
    "priors": {"lambda_1": {"__prior__": True, "kwargs": {"minimum": 0, "maximum": 5000}}},
    "nested_samples": {"__dataframe__": True, "content": lists(PRIOR | {"weights": W})},
    "samples": {"__array__": True, "content": ROWS},
    "posterior": {
        "__dataframe__": True,
        "content": lists(REDSHIFTED | {"luminosity_distance": DISTANCE * ONES, "log_prior": LOG_L})
        | {"H1_matched_filter_snr": [{"__complex__": True, "real": 1, "imag": 2}] * N},
    },
}
MERGERS = {
    "q above 1": csv({"mchirp": CHIRP * ONES, "q": 1 / Q, "lambda1": L1, "lambda2": L2}),
    "q above 1, by a comment": csv(
        {"mchirp": CHIRP * ONES, "q": 1 / Q, "lambda1": L2, "lambda2": L1}, "# q = m2/m1"
    ),
    "stars in any order": csv(
        dict(zip(MERGER, np.where(SWAP, [M2, M1, L2, L1], [M1, M2, L1, L2]), strict=True))
    ),
    "both frames": csv(REDSHIFTED | {"srcmass1": M1, "srcmass2": M2}),
    "eta": csv({"chirp_mass_source": CHIRP * ONES, "eta": ETA, **TIDES}),
    "total mass": csv({"total_mass_source": M1 + M2, "mass_ratio": Q, **TIDES}),
    "Λ̃ and δΛ̃": csv({"m1_source": M1, "m2_source": M2, "lambdat": TILDE, "dlambdat": DELTA}),
    "Λ̃ and Λ₂": csv({"m1_source": M1, "m2_source": M2, "lambda_tilde": TILDE, "lambda_2": L2}),
    "redshifts": csv(REDSHIFTED | {"redshift": Z * ONES}),
    "Gpc": csv(REDSHIFTED | {"distance [Gpc]": DISTANCE * ONES / 1e3}),
    "redshift in a comment": csv(REDSHIFTED, "# detector-frame masses, z = 0.1"),
    "frame in a comment": csv(
        {"m1": M1, "m2": M2, **TIDES, "redshift": Z * ONES}, "# masses are in the source frame"
    ),
    "PESummary": {
        "C01:Low/posterior_samples": records(MERGER | REDSHIFTED | {"log_prior": LOG_L}),
        "C01:Low/psds/H1": np.ones((3 * N, 2)),
        **under("C01:Low/priors/samples", PRIOR),
    },
    "PESummary's JSON": json.dumps({
        "run": {
            "posterior_samples": {"parameter_names": list(MERGER), "samples": ROWS},
            "priors": {"samples": lists(PRIOR)},
        }
    }),
    "GWTC-1": {"a_prior": records(PRIOR), "lowSpin_posterior": records(GWTC)},
    "bilby's JSON": json.dumps(BILBY),
    "bilby's JSON, gzipped": gzip.compress(json.dumps(BILBY).encode(), 1),
    "bilby's HDF5": {
        "label": "event",
        **under("nested_samples", PRIOR),
        **under("posterior", MERGER | {"H1_matched_filter_snr": 1j * W}),
    },
    "ArviZ": {
        **under("posterior", {name: values.reshape(4, -1) for name, values in MERGER.items()}),
        **under("prior", PRIOR),
    },
}  # fmt: skip


@pytest.mark.parametrize("kind", MERGERS)
def test_merger__reads_the_same_in_every_layout(read, kind):
    found = read(MERGERS[kind])
    assert_same(found, read(csv(MERGER)))
    assert found.density.chirp_mass == pytest.approx(CHIRP, rel=2e-4)


def test_merger__from_pycbc_takes_a_fixed_redshift_and_no_raw_chains(read):
    columns = {"mchirp": CHIRP * (1 + Z) * ONES, "q": 1 / Q, "lambda1": L1, "lambda2": L2}
    attributes = {"filetype": "posterior_file", "redshift": Z}
    found = read(under("samples", columns), attributes=attributes)
    assert_same(found, read(csv(MERGER)))
    assert not found.notes
    chains = {name: values.reshape(20, -1) for name, values in columns.items()}
    with pytest.raises(study.StudyError, match="burn-in"):
        read(under("samples", chains), attributes=attributes)


@pytest.mark.parametrize(
    "names",
    [
        ("High/posterior_samples", "LowSpinPrior/posterior_samples", "High/priors/samples"),
        ("NRT_highSpin_posterior", "NRT_lowSpin_posterior", "NRT_lowSpin_prior"),
    ],
)
def test_several_runs__are_listed_until_one_is_chosen(read, names):
    content = dict(zip(names, map(records, (PRIOR, MERGER, PRIOR)), strict=True))
    with pytest.raises(study.StudyError, match=f"2 tables.*{names[0]}.*{names[1]}.*table"):
        read(content)
    for table in (names[1], "lowspin", 2):
        found = read(content, table=table)
        assert_same(found, read(csv(MERGER)))
        assert f"table {names[1]!r}" in found.reading
    assert "prior" in read(content, table=names[2]).notes[0]


def test_frame__that_is_a_guess_is_warned_of(read):
    assert "taken to be the detector's" in read(MERGERS["redshifts"]).notes[0]
    assert "taken to be in the source frame" in read(csv(REDSHIFTED)).notes[0]
    given = read(csv(REDSHIFTED | {"redshift": 0.5 * ONES}), redshift=Z)
    assert given.density.chirp_mass == pytest.approx(CHIRP)
    assert not given.notes
    from_distance = read(MERGERS["GWTC-1"])
    assert "Planck 2015" in from_distance.reading
    assert not from_distance.notes


def test_redshift__follows_the_series_in_z():
    # d_L = (c z/H₀) [1 + (1 − q₀) z/2 − (2 − q₀ − 3 q₀²) z²/6], for a flat universe with j₀ = 1.
    z, q0 = np.array([0.001, 0.01, 0.05]), 1.5 * 0.3065 - 1
    distance = 299792.458 / 67.9 * z * (1 + (1 - q0) * z / 2 - (2 - q0 - 3 * q0**2) * z**2 / 6)
    assert redshift_at(distance) == pytest.approx(z, rel=1e-4)


def test_merger__with_a_tide_just_below_zero_is_mended(read):
    found = read(csv(MERGER | {"lambda_1": np.r_[-2e-14, L1[1:]]}))
    assert_same(found, read(csv(MERGER | {"lambda_1": np.r_[0, L1[1:]]})))
    assert "line 3" in found.notes[0]


def test_black_hole__has_a_tide_of_zero_or_none(read):
    q = Q / 3.5
    heavy = 2.4 * (1 + q) ** 0.2 / q**0.6
    masses = {"m1_source": heavy, "m2_source": q * heavy}
    absent = read(csv(masses | {"lambda_2": L2}))
    assert absent.density.neutron_stars == 1
    assert "black hole" in absent.reading
    assert_same(read(csv(masses | {"lambda_1": 0 * L1, "lambda_2": L2})), absent)
    tilde = 16 / 13 * (q + 12) * q**4 / (1 + q) ** 5 * L2
    assert_same(read(csv(masses | {"lambda_tilde": tilde})), absent)


def test_tides__that_a_formula_ties_count_as_their_sum(read):
    masses = {"m1_source": M1, "m2_source": M2}
    tilde = 16 / 13 * ((1 + 12 * Q) * Q**6 + (Q + 12) * Q**4) / (1 + Q) ** 5 * L2
    tied = read(csv(masses | {"lambda_1": Q**6 * L2, "lambda_2": L2}))
    alone = read(csv(masses | {"lambda_tilde": tilde}))
    assert_same(tied, alone)
    assert "flat" in tied.notes[0]
    assert "flat" in alone.notes[0]


def test_array__beside_the_samples_that_may_be_a_weight_must_be_settled(read):
    content = {"samples": np.c_[M, R], "post_pdf": W}
    expected = read(csv({"M": M, "R": R, "w": W}))
    assert_same(read(content, columns={"weight": "post_pdf"}), expected)
    with pytest.raises(study.StudyError, match="'post_pdf' may or may not be a weight"):
        read(content)


def test_logarithm__in_brackets_is_not_taken_for_a_unit(read):
    logs = {"lambda_1 [log10]": np.log10(L1), "lambda_2 [log10]": np.log10(L2)}
    with pytest.raises(study.StudyError, match="a merger needs"):
        read(csv({"mass_1_source": M1, "mass_2_source": M2, **logs}))
