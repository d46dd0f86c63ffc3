"""Reads a datacard by Combine's documented rules, and fits it with iminuit. It shares no code with the package."""

import re
from pathlib import Path

import numpy as np
import uproot
from iminuit import Minuit
from scipy.special import xlogy
from scipy.stats import norm


def smooth_step(x):
    x = np.clip(x, -1, 1)
    return x * (3 * x**4 - 10 * x**2 + 15) / 8


class Card:
    def __init__(self, path):
        lines = [line.split() for line in Path(path).read_text().splitlines() if not line.startswith(("#", "--"))]
        rate = [line[0] for line in lines].index("rate")
        head = {line[0]: line[1:] for line in reversed(lines[:rate])}
        bins, names, numbers, rates = (line[1:] for line in lines[rate - 3 : rate + 1])
        assert int(head["imax"][0]) == len(head["bin"]) and int(head["jmax"][0]) == len(set(names)) - 1
        assert all(re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) for name in (*bins, *(x[0] for x in lines[rate:])))
        effects = [line for line in lines[rate + 1 :] if line[1] != "param"]
        assert all(line[1] in ("shape", "lnN") and len(line) == 2 + len(bins) for line in effects)
        self.ranges = {line[0]: (-4, 4) if line[1] == "shape" else (-7, 7) for line in effects}
        self.centres = np.zeros(len(effects))
        for name, _, mean, sigma, ends in (line for line in lines[rate + 1 :] if line[1] == "param"):
            self.ranges[name] = low, high = tuple(map(float, ends.strip("[]").split(",")))
            self.centres[list(self.ranges).index(name)] = float(mean)
            assert sigma == "1" and low <= float(mean) <= high
        with uproot.open(Path(path).parent / head["shapes"][2]) as file:

            def read(channel, process, error=None):
                name = head["shapes"][4 if error else 3].replace("$CHANNEL", channel).replace("$PROCESS", process)
                histogram = file[name.replace("$SYSTEMATIC", error or "")]
                assert histogram.classname == "TH1D" and histogram.values().min() >= 0
                return histogram.values().astype(np.float32).astype(float)  # Combine keeps single precision

            self.data = {channel: read(channel, "data_obs") for channel in head["bin"]}
            assert np.allclose([each.sum() for each in self.data.values()], np.array(head["observation"], float))
            self.columns = []
            for k, (channel, process, number, size) in enumerate(zip(bins, names, numbers, rates, strict=True)):
                if float(size) == 0:
                    continue
                nominal, count = read(channel, process), len(effects)
                assert np.isclose(nominal.sum(), float(size))
                scales, logs, moves = np.zeros(count), np.zeros((2, count)), np.zeros((2, count, len(nominal)))
                for i, (name, kind, *cells) in enumerate(effects):
                    if cells[k] != "-" and kind == "lnN":
                        logs[:, i] = np.log([float(each) for each in cells[k].split("/")])
                    elif cells[k] != "-":
                        ends = np.array([read(channel, process, name + side) for side in ("Down", "Up")])
                        areas, scales[i] = ends.sum(1) / nominal.sum(), float(cells[k])
                        logs[:, i] = scales[i] * np.log(areas) * (np.abs(areas - 1).max() >= 1e-3)
                        moves[:, i] = (ends / areas[:, None] - nominal) / nominal.sum()
                self.columns.append((channel, int(number) <= 0, nominal, scales, logs, moves))

    def means(self, r, pulls):
        found = dict.fromkeys(self.data, 0)
        for channel, is_signal, nominal, scales, logs, (down, up) in self.columns:
            x = scales * pulls
            step = smooth_step(x / scales[scales > 0].min(initial=1))
            shape = (nominal / nominal.sum() + x @ (up - down) / 2 + (x * step) @ (up + down) / 2).clip(1e-9)
            log_area = pulls @ (logs[1] - logs[0] + smooth_step(2 * pulls) * logs.sum(0)) / 2
            found[channel] += r**is_signal * nominal.sum() * np.exp(log_area) * shape / shape.sum()
        return np.concatenate(list(found.values()))

    def fit(self, r=None, asimov=None):
        """The deviance, r and the pulls at the minimum. The `asimov` data are those of some pulls, without a signal."""
        counts = np.concatenate(list(self.data.values())) if asimov is None else self.means(0, asimov)

        def deviance(values):
            mean, pulls = self.means(values[0], values[1:]), values[1:] - (self.centres if asimov is None else asimov)
            return 2 * np.sum(mean - counts + xlogy(counts, counts / mean)) + pulls @ pulls

        fit = Minuit(deviance, [1.0 if r is None else r, *(0.01 * (low == 0) for low, _ in self.ranges.values())])
        fit.limits, fit.errors, fit.fixed[0], fit.strategy = [(0, 20), *self.ranges.values()], 0.01, r is not None, 0
        fit.tol = 0.01
        fit.migrad()
        return fit.fval, fit.values[0], np.array(fit.values)[1:]

    def z(self):
        return np.sqrt(max(0, self.fit(0.0)[0] - self.fit()[0]))

    def cls(self, r):
        """The observed CLs, and the median one without a signal."""
        q, expected = self.fit(r)[0] - self.fit()[0], self.fit(r, self.fit(0.0)[2])[0]
        a = np.sqrt(expected)
        t = np.sqrt(max(q, 0)) - a if q <= expected else (q - expected) / (2 * a)
        return norm.sf(t + a) / norm.sf(t), 2 * norm.sf(a)
