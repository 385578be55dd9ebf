"""The papers' decoders written the long way, for oracle.rs. Trials are trial x channel x time.

Each decoder returns, for each test trial, the second class's score less the first's.
"""

import json
import sys

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal, special, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

RATE = 200
MOTOR, VISUAL, C3 = slice(0, 11), slice(11, 17), 3
CB5 = [(1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1)]
CB6 = [*CB5, (2, 2), (2, -2)]
FALLING = np.array([1, 2]) ** -1.25 + 0.25


def band(x, edges):
    return signal.sosfiltfilt(signal.butter(4, edges, "band", fs=RATE, output="sos"), x)


def centred(x):
    return x - x.mean(-1, keepdims=True)


def oas(x):
    return Covariances("oas").transform(x)


def unit_trace(c):
    return c / np.trace(c, axis1=1, axis2=2)[:, None, None]


def csp_variances(c, y, train, pairs, scale=unit_trace):
    a, b = (scale(c)[train & (y == k)].mean(0) for k in (0, 1))
    w = linalg.eigh(a, a + b)[1][:, np.r_[:pairs, -pairs:0]]
    return np.einsum("if,nij,jf->nf", w, c, w)


def decide(classifier, features, y, train):
    return classifier.fit(features[train], y[train]).decision_function(features[~train])


def lda():
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=1e-6)


def csp_lda(x, y, train):
    return decide(lda(), np.log(csp_variances(oas(band(x, (8, 30))), y, train, 3)), y, train)


def tangent_lr(x, y, train):
    return decide(make_pipeline(TangentSpace(), LogisticRegression(tol=1e-8)), oas(band(x, (8, 30))), y, train)


def subband_csp_svm(x, y, train):
    x = x - x.mean(1, keepdims=True)
    place = np.array([(y[:i] == y[i]).sum() for i in range(len(y))])
    fold, y, train = (np.repeat(column, 2) for column in (place // 4, y, train))
    features = []
    for low in range(1, 40, 4):
        z = band(x, (low, low + 3))
        crops = np.stack([z[..., : 2 * RATE], z[..., -2 * RATE :]], 1).reshape(len(y), -1, 2 * RATE)
        variances = csp_variances(oas(crops), y, train, 2)
        features.append(np.log(variances / variances.sum(1, keepdims=True)))
    grid = {"C": 2.0 ** np.arange(-1, 8, 2), "gamma": 2.0 ** np.arange(-9, 0, 2)}
    search = make_pipeline(StandardScaler(), GridSearchCV(SVC(), grid, cv=PredefinedSplit(fold[train])))
    return decide(search, np.hstack(features), y, train).reshape(-1, 2).mean(1)


def fbcsp_svm(x, y, train):
    x = x - x.mean(1, keepdims=True)
    bands = [(8, 12), (12, 16), (16, 20), (20, 25), (25, 30), (30, 32)]
    features = [np.log(csp_variances(oas(band(x, edges)), y, train, 2)) for edges in bands]
    return decide(SVC(kernel="linear"), np.hstack(features), y, train)


def trcssp_svm(x, y, train):
    x, delay = band(x, (8, 30)), round(7 * RATE / 250)
    x = np.concatenate([x[..., delay:], x[..., :-delay]], 1)
    a, b = (unit_trace(Covariances().transform(x))[train & (y == k)].mean(0) for k in (0, 1))
    w = np.hstack([linalg.eigh(p, q + 1e-5 * np.eye(len(a)))[1][:, -2:] for p, q in ((a, b), (b, a))])
    return decide(SVC(kernel="linear"), np.log((w.T @ x).var(-1)), y, train)


def cfp_lda(x, y, train):
    e = signal.spectrogram(band(x[:, C3], (1, 50)), RATE, "hamming", 100, 50, mode="magnitude")[2][:, 1:26]
    return decide(lda(), csp_variances(e @ e.swapaxes(1, 2), y, train, 2, scale=lambda c: c), y, train)


def basis(frequencies, samples):
    phase = 2 * np.pi * np.outer(np.arange(samples) / RATE, frequencies)
    return linalg.qr(np.hstack([np.sin(phase), np.cos(phase)]), mode="economic")[0]


def references(terms, samples):
    return [basis([30 * m + n * motion for m, n in terms], samples) for motion in (1, 1.5)]


def sub_bands(x):
    x, mains = centred(x[:, VISUAL]), basis([50], x.shape[-1])
    filters = (signal.cheby1(4, 0.5, (low, 90), "band", fs=RATE, output="sos") for low in (25, 50))
    return [centred(signal.sosfiltfilt(sos, x - x @ mains @ mains.T)) for sos in filters]


def cca(x, terms, weights):
    scores = 0
    for z, weight in zip(sub_bands(x), weights, strict=True):
        angles = [[linalg.subspace_angles(t.T, q).min() for q in references(terms, x.shape[-1])] for t in z]
        scores += weight * np.cos(angles) ** 2
    return scores[:, 1] - scores[:, 0]


def fbcca(x, y, train):
    return cca(x[~train], CB6, (0.5, 0.5))


def efbcca(x, y, train):
    return cca(x[~train], CB5, FALLING)


def tdca(x, y, train):
    scores = 0
    for z, weight in zip(sub_bands(x), FALLING, strict=True):
        z = np.concatenate([np.pad(z[..., by:], ((0, 0), (0, 0), (0, by))) for by in range(6)], 1)
        joined = [np.concatenate([z, z @ q @ q.T], -1) for q in references(CB5, z.shape[-1])]
        own = [joined[k][train & (y == k)] for k in (0, 1)]
        means = np.stack([trials.mean(0) for trials in own])
        between, within = (
            (d @ d.swapaxes(1, 2)).mean(0)
            for d in (means - means.mean(0), np.concatenate([own[k] - means[k] for k in (0, 1)]))
        )
        within += 1e-3 * between
        w = linalg.eigh(between, within + 1e-4 * np.trace(within) / len(within) * np.eye(len(within)))[1][:, -8:]
        rho = [[np.corrcoef((w.T @ t).flat, (w.T @ means[k]).flat)[0, 1] for t in joined[k][~train]] for k in (0, 1)]
        scores += weight * np.subtract(rho[1], rho[0])
    return scores


def hybrid_cdf(x, y, train):
    imagery, ssvep = trcssp_svm(x[:, MOTOR], y, train), fbcca(x, y, train)
    first, second = (
        stats.beta.cdf(special.expit(2 * sign * imagery), 0.6, 0.2) * stats.norm.cdf(sign * ssvep, 0.015, 0.03)
        for sign in (-1, 1)
    )
    return np.log(second / first)


given = json.load(sys.stdin)
eeg = np.array(given["x"]).swapaxes(-1, -2)
decoders = csp_lda, tangent_lr, subband_csp_svm, fbcsp_svm, trcssp_svm, cfp_lda, fbcca, efbcca, tdca, hybrid_cdf
labels, training = np.array(given["y"]), np.array(given["test"]) == 0
found = {decoder.__name__.replace("_", "-"): decoder(eeg, labels, training) for decoder in decoders}
json.dump({name: values.ravel().tolist() for name, values in found.items()}, sys.stdout)
