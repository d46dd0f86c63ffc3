"""A simulated signal's weights, variations and morphing, against what its files were made with."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import TINY

import sigma_lightning as sl
from sigma_lightning.inference.limits.signals import SignalErrors
from sigma_lightning.workflows.publication.limit_options import StatedVariation, signal_variations
from sigma_lightning.workflows.publication.signal_files import SignalFile
from sigma_lightning.workflows.publication.signal_samples import SignalSamples

COUNT = 4000


def signal(seed=0, count=COUNT, mass=3.0, x=1.0):
    rng = np.random.default_rng(seed)
    columns = {"m": rng.normal(mass, mass / 30, count), "x": rng.normal(x, 0.3, count), "pt": rng.uniform(0, 10, count)}
    return pd.DataFrame({**columns, "jets": rng.integers(2, 5, count)})


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Of a table with a cut and the weight `prescale`."""
    rng = np.random.default_rng(1)
    data = signal(1, 3000).assign(m=2 + rng.exponential(size=3000), x=rng.normal(size=3000), prescale=2.0)
    options = {"mass": "m", "features": ["x", "jets"], "cut": "pt > 2", "weight": "prescale"}
    return sl.fit(data, tmp_path_factory.mktemp("run"), [TINY, {"data": options, "trainer": {"max_steps": 2}}])


@pytest.fixture
def read(run, tmp_path):
    def write(table, name):
        table.to_csv(tmp_path / name, index=False)
        return str(tmp_path / name)

    def read(table, weight=None, weights=None, equal_yields=False, **files):
        named = {name: [write(end, f"{name}{i}.csv") for i, end in enumerate(ends)] for name, ends in files.items()}
        (stated,) = signal_variations(weights, named, [name := write(table, "signal.csv")])
        return SignalFile.read(run, name, weight, stated, equal_yields, 0)

    return read


@pytest.mark.parametrize(
    ("columns", "stated", "taken", "warns"),
    [
        ([], None, None, False),
        (["prescale"], None, "prescale", False),
        (["genWeight"], None, "genWeight", False),
        (["prescale", "weight"], None, "prescale", True),
        (["puWeight"], None, None, True),
        (["weight"], "none", None, False),
        (["a", "weight"], "a * weight", "a * weight", False),
    ],
)
def test_a_files_weight_is_read_or_named_in_a_warning(read, columns, stated, taken, warns):
    table = signal().assign(**{name: lambda t, power=power: t.pt**power for power, name in enumerate(columns, 1)})
    file, kept = read(table, stated), table.query("pt > 2")
    own = kept.eval(taken) if taken else 0 * kept.m + 1
    assert (file.weight, bool(file.warnings), file.count) == (taken, warns, len(kept))
    assert file.samples.weight == pytest.approx((own / own.sum()).to_numpy())


def test_added_events_follow_the_net_weights_and_leave_the_unseen_ones_unbiased(read):
    """Where x > 1, weights are four times as large, and a quarter of them is negative. So 2/3 of the yield is there."""
    table, rng = signal(), np.random.default_rng(0)
    samples = read(table.assign(weight=np.where(table.x > 1, 4 * rng.choice([1, 1, 1, -1], COUNT), 1))).samples
    is_high, draws = samples.events.features[:, 0] > 1, [samples.drawn(samples.most_trained, rng) for _ in range(30)]
    assert samples.weight @ is_high == pytest.approx(2 / 3, abs=0.03)
    assert np.mean([added.features[:, 0] > 1 for added, _ in draws]) == pytest.approx(2 / 3, abs=0.04)
    unseen = [np.average(is_high[rows], weights=samples.weight[rows]) for _, rows in draws]
    assert np.mean(unseen) == pytest.approx(samples.weight @ is_high, abs=0.015)
    for added, rows in draws:
        assert len(np.unique(added.row)) > 0.99 * len(added) and not np.isin(added.row, samples.events.row[rows]).any()


def test_a_varied_files_yield_follows_the_cut_and_any_other_size_must_be_declared(read):
    table = signal()
    moved = [table.assign(pt=table.pt + shift) for shift in (0.8, -0.8)]
    down, up = read(table, scale=moved).samples.variations["scale"]
    assert [down.weight.sum(), up.weight.sum()] == pytest.approx([0.9, 1.1], abs=0.015)
    smaller = signal(5, COUNT // 2).eval("pt = pt + 0.8")
    with pytest.raises(sl.SigmaError, match=r"change the yield by -4\d%.*--equal_yields"):
        read(table, scale=[smaller])
    mirror, up = read(table, equal_yields=True, scale=[smaller]).samples.variations["scale"]
    assert mirror is None and up.weight.sum() == pytest.approx(1.1, abs=0.03)


@pytest.mark.parametrize("kind", ["same rows", "event numbers", "shuffled", "independent"])
def test_events_that_trained_the_classifier_do_not_raise_a_varied_efficiency(read, kind):
    """This classifier passes x > 1.3, and whatever it was trained on. The variation takes 16% of the signal to 25%."""
    table = signal(count=20_000).assign(**({"event": np.arange(20_000)} if kind == "event numbers" else {}))
    varied = signal(7, 20_000) if kind == "independent" else table.sample(frac=1, random_state=0)
    varied = table if kind == "same rows" else varied
    samples = read(table, shift=[varied.eval("x = x + 0.1")]).samples
    (_, end), (added, unseen) = samples.variations["shift"], samples.drawn(300, np.random.default_rng(0))
    assert (end.twins is None) == (kind in ("shuffled", "independent"))

    def ranks(events):
        return np.where((events.features[:, 0] > 1.3) | np.isin(events.mass[:, 0], added.mass), 0.01, 1.0)

    ranked = samples.ranked(
        SignalErrors(), {"nominal": ranks(samples.events), "unseen": unseen, "shift-1": ranks(end.events)}
    )
    (_, up), factor = ranked.variations["shift"], ranked.efficiency_factors("shift", 0.01, 0.0)[1]
    assert ranked.nominal.share(0.01, 0.0) == pytest.approx(0.1587, abs=0.008)
    if end.twins is None:  # the trained events can only dilute the ratio
        assert 1.35 < factor < 1.62
    else:
        assert not np.isin(up.sample.mass[up.sample.ranked, 0], added.mass).any()
        assert factor == pytest.approx(0.2525 / 0.1587, rel=0.04)


def test_a_morphed_signal_is_the_one_between_and_keeps_its_discrete_values(read):
    low, high = (
        read(signal(), scale=[signal().eval("m = m * 1.01")]),
        read(signal(2, mass=4.5, x=2.2).eval("jets = jets + 1")),
    )
    morphed = low.samples.towards(high.samples, 1 / 3)
    assert [*morphed.peak.mass, *morphed.peak.width] == pytest.approx([3.5, 3.5 / 30], abs=0.006)
    x, jets = morphed.events.features.T
    assert [x.mean(), x.std()] == pytest.approx([1.4, 0.3], abs=0.02) and set(jets) == {2, 3, 4}
    assert morphed.peak_of(morphed.variations["scale"][1]).mass[0] == pytest.approx(1.01 * 3.5, abs=0.008)


def test_added_events_sum_to_the_signal_where_the_datas_weights_change_with_the_mass():
    events = sl.Events.from_columns({"m": np.arange(1000.0)}, {"x": np.zeros(1000)}, weight=np.repeat([1.0, 3.0], 500))
    samples = SignalSamples(events, *[np.full(1000, 1e-3)] * 2)
    added, _ = samples.drawn(400, np.random.default_rng(0))
    assert np.average(added.mass[:, 0] < 500, weights=added.weight) == pytest.approx(0.5, abs=0.04)
    assert added.weight.mean() == pytest.approx(
        samples.added_weight, rel=0.04
    ) and samples.added_weight == pytest.approx(1.5)
    assert replace(samples, events=replace(events, weight=None)).most_trained == 700


def test_variations_are_stated_alike_in_text_and_in_python():
    signals, stated = ["mc/a.h5", "mc/b.root:tree"], partial(StatedVariation, "jes", "file")
    weight = StatedVariation("pu", "weight", "w * max(u, 1)", None)
    wanted = [[weight, stated(f"mc/{name}_up.h5", f"mc/{name}_down.h5")] for name in "ab"]
    for files in (
        "jes={signal}_up.h5,{signal}_down.h5",
        ["jes=mc/a_up.h5,mc/a_down.h5", "jes=mc/b_up.h5,mc/b_down.h5"],
        {"jes": ("{signal}_up.h5", "{signal}_down.h5")},
        {"jes": [("mc/a_up.h5", "mc/a_down.h5"), ("mc/b_up.h5", "mc/b_down.h5")]},
    ):
        assert signal_variations(["pu=w * max(u, 1)"], files, signals) == wanted
    assert signal_variations({"pu": "w * max(u, 1)"}, None, signals) == [[weight]] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"varied_files": {"jes": signal().drop(columns="x")}},
            "--varied_files .* cannot be read like .* no column 'x'",
        ),
        ({"varied_files": "jes=absent.csv"}, "--varied_files absent.csv cannot be read"),
        ({"varied_files": {"jes": signal(mass=3.3)}}, "The variation jes moves the peak"),
        ({"varied_files": {"jes": signal().assign(weight=1.0)}}, "has the weight 'weight', and .* has none"),
        ({"varied_files": {"jes": signal()}, "signal": signal().assign(weight=1.0)}, "no column 'weight'"),
        ({"varied_files": "jes=a.csv", "signal": [signal(), signal(1)]}, "the same file for all 2 signals"),
        ({"varied_weights": "pu=pt,pt,pt"}, "takes UP,DOWN"),
        ({"varied_weights": "pt"}, "takes NAME=UP,DOWN"),
        ({"varied_weights": "mu=pt / 6"}, "cannot name a variation 'mu'"),
        ({"varied_weights": "jes=pt / 6", "varied_files": "jes=a.csv"}, "cannot name a variation 'jes'"),
        ({"varied_weights": "pu=pu_up"}, "no column 'pu_up'. Check --varied_weights"),
        ({"varied_weights": "pu=pt"}, "by a factor of 6.* give the whole weight"),
        ({"signal_weight": "log(pt - 3)"}, "not finite in data row"),
        ({"signal_weight": "2 - pt"}, "a yield must be positive"),
        ({"signal_weight": "exp(10 * pt)"}, "300 are needed by the worth of their weights"),
        ({"signal": signal().assign(weight=1.0, genWeight=2.0)}, "several weights: weight, genWeight"),
        ({"spurious": "absent"}, "has no crosscheck.json"),
    ],
)
def test_bad_weights_and_variations_are_refused_before_any_work(run, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sl.SigmaError, match=message):
        sl.limit(**{"run": run, "signal": signal(), "out": "out", **options})
    assert not (tmp_path / "out").exists()
