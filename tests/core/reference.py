"""The paper's definitions, evaluated on a mesh in the most direct way, to test against."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import Legendre
from scipy.special import eval_legendre

from r1r1core.methods.catalogue import METHODS
from r1r1core.splittings import Correlations, Kind, Splittings

SOLA_METHODS = [name for name, method in METHODS.items() if method.aims_at_targets]
U, DU = np.polynomial.legendre.leggauss(240)


@cache
def g_polynomials(l, m):
    u = Legendre.identity()
    square = (1 - u**2) ** m * Legendre.basis(l).deriv(m) ** 2
    first = factorial(l - m) / factorial(l + m) * (l + 0.5) * square
    return first, (1 - u**2) * first.deriv(2) / (2 * l * (l + 1))


def orthogonal_polynomial(l, j, ms):
    """Return 𝒫_j(m) exactly, from the recurrence of the polynomials orthogonal on −l..l."""

    def monic(m):
        before, now = Fraction(0), Fraction(1)
        for k in range(j):
            weight = Fraction(k * k * ((2 * l + 1) ** 2 - k * k), 4 * (4 * k * k - 1))
            before, now = now, m * now - weight * before
        return now

    top = monic(l)
    return [l * monic(m) / top for m in ms]


@cache
def from_splittings(kind, l, count):
    """Return the matrix that turns D(m = 1..l) into `count` data of a kind, by least squares."""
    m = np.arange(1, l + 1)
    if kind is Kind.M:
        return np.eye(l)
    orders = range(1, 2 * count, 2)
    if kind is Kind.ORTHOGONAL:
        basis = np.array([orthogonal_polynomial(l, j, m.tolist()) for j in orders], dtype=float)
        return basis * m / (basis**2).sum(axis=1)[:, None]
    span = l if kind is Kind.LEGENDRE else np.sqrt(l * (l + 1))
    return np.linalg.pinv(np.array([span * eval_legendre(j, m / span) for j in orders]).T) * m


def angular_kernels(data, u=U):
    """Return G₁ and G₂ of every datum, with shape (2, datum, u)."""
    rows = []
    for l, slot, fitted in zip(data.l.tolist(), data.slot, data.fitted.tolist(), strict=True):
        pairs = np.array([[g(u) for g in g_polynomials(l, m)] for m in range(1, l + 1)])
        rows.append(np.tensordot(from_splittings(data.kind, l, fitted or l)[slot], pairs, 1))
    return np.swapaxes(rows, 0, 1)


def radial_kernels(modes):
    big_l = np.sqrt(modes.l * (modes.l + 1))[:, None]
    return np.array([modes.xi**2 - 2 * modes.xi * modes.eta / big_l + modes.eta**2, modes.eta**2])


def radial_weights(r):
    return np.trapezoid(np.eye(len(r)), r)


class Mesh:
    """The kernels of some data on (r, u)."""

    def __init__(self, data, all_modes):
        starts = data.multiplet_starts
        self.data, self.modes = data, all_modes.take(all_modes.find(data.l[starts], data.n[starts]))
        self.r, self.dr = self.modes.r, radial_weights(self.modes.r)
        self.of_multiplets = radial_kernels(self.modes)
        self.f, self.g = self.of_multiplets[:, data.multiplet], angular_kernels(data)
        self.integrals = ((self.f @ self.dr) * (self.g @ DU)).sum(axis=0)

    def kernel(self, coefficients):
        return sum((f.T * coefficients) @ g for f, g in zip(self.f, self.g, strict=True))

    def integrate(self, field):
        return self.dr @ field @ DU

    def sample(self, profile):
        r, latitude = np.meshgrid(np.minimum(self.r, 1), np.degrees(np.arcsin(U)), indexing="ij")
        return profile(r, latitude)

    def data_of(self, field):
        weighted = self.dr[:, None] * field * DU
        return sum(((f @ weighted) * g).sum(axis=1) for f, g in zip(self.f, self.g, strict=True))

    def gram(self):
        return sum(
            ((self.f[i] * self.dr) @ self.f[j].T) * ((self.g[i] * DU) @ self.g[j].T)
            for i in range(2)
            for j in range(2)
        )

    def target(self, model, r0, latitude, size, alpha_r=8.0, alpha_theta=1.5):
        """Return T_r, T_u and Δθ."""
        delta_r, u0 = alpha_r / 8 * model.sound_speed(r0) / 5e-3, np.sin(np.radians(latitude))
        delta = max(alpha_theta * delta_r / r0, 3 / (2 * size + 1)) * np.sqrt(1.075 - u0**2)
        in_r = np.exp(-(((self.r - r0) / delta_r) ** 2))
        in_u = np.exp(-(((U - u0) / delta) ** 2)) + np.exp(-(((U + u0) / delta) ** 2))
        return in_r / (in_r @ self.dr), in_u / (in_u @ DU), delta


def constrained_minimum(matrix, vector, constraint):
    """Minimise cᵀ M c − 2 vᵀc with constraint · c = 1."""
    scale = 1 / np.sqrt(np.diag(matrix))
    bordered = np.block(
        [[matrix * np.outer(scale, scale), (constraint * scale)[:, None]], [constraint * scale, 0]]
    )
    return np.linalg.solve(bordered, np.append(vector * scale, 1))[:-1] * scale


def covariance_of(data):
    """Return the dense covariance: Cholesky factors in m around the multiplets' correlation."""
    inside, between = np.eye(len(data)), np.eye(len(data))
    if (given := data.correlations) is not None:
        for multiplet in np.unique(data.multiplet):
            own = np.flatnonzero(data.multiplet == multiplet)
            if (matrix := given.within.get(data.l[own[0]])) is not None:
                part = matrix[np.ix_(data.slot[own], data.slot[own])]
                inside[np.ix_(own, own)] = np.linalg.cholesky(part)
        for (l, n, l2, n2), value in zip(given.pairs, given.between, strict=True):
            pair = np.outer((data.l == l) & (data.n == n), (data.l == l2) & (data.n == n2))
            between[(pair | pair.T) & (data.slot[:, None] == data.slot)] = value
    return np.outer(data.sigma, data.sigma) * (inside @ between @ inside.T)


def implied_a1_errors(data):
    covariance, errors = covariance_of(data), []
    for multiplet in np.unique(data.multiplet):
        own = np.flatnonzero(data.multiplet == multiplet)
        rigid = np.ones(len(own)) if data.kind is Kind.M else 1.0 * (data.index[own] == 1)
        errors.append((rigid @ np.linalg.solve(covariance[np.ix_(own, own)], rigid)) ** -0.5)
    return np.array(errors)


MULTIPLETS = [(1, 1), (1, 12), (2, 0), (2, 8), (3, 5), (3, 15), (4, 2), (4, 11), (6, 3), (6, 9)]
MULTIPLETS += [(6, 14), (9, 0), (9, 6), (9, 13)]


def small_set(kind, *, gaps=False, correlated=False, factorised=True, seed=0):
    """Return fourteen multiplets of a kind, with random errors and values."""
    rng, rows = np.random.default_rng(seed), []
    patterns = {l: rng.uniform(0.5, 2, l) for l, _ in MULTIPLETS}
    for l, n in MULTIPLETS:
        count, scale = l if kind is Kind.M else min(l, 5), rng.uniform(0.5, 3)
        for slot in range(count):
            if gaps and slot and rng.random() < 0.3:
                continue
            sigma = scale * patterns[l][slot] * (1 if factorised else rng.uniform(0.7, 1.4))
            index, sigma = (
                (slot + 1, sigma / (slot + 1)) if kind is Kind.M else (2 * slot + 1, sigma)
            )
            rows.append((l, n, index, sigma, count if kind in (Kind.LEGENDRE, Kind.GONG) else 0))
    l, n, index, sigma, fitted = (np.array(column) for column in zip(*rows, strict=True))
    value = 430.0 * ((index == 1) | (kind is Kind.M)) + rng.normal(0, 10, len(l))
    data = Splittings(kind, l, n, index, value, sigma, np.full(len(l), np.nan), fitted, 0 * l)
    if not correlated:
        return data
    within = {l: 0.4 ** np.abs(np.subtract.outer(range(l), range(l))) for l in (3, 6, 9)}
    pairs = np.array([(6, 3, 6, 9), (6, 9, 6, 14), (4, 11, 6, 9), (9, 0, 9, 6), (50, 1, 6, 3)])
    return replace(
        data, correlations=Correlations(within, pairs, np.array([0.4, -0.3, 0.3, 0.5, 0.2]))
    )
