# %% [markdown]
# # 2. The entanglement Hamiltonian
#
# **A part of a pure state looks thermal. For which Hamiltonian?** Write $\rho_1 = e^{-K}$. For free
# fermions Wick's theorem holds inside the block too, which forces $K$ to be quadratic:
#
# $$K = \text{const} + \sum_{mn} h_{mn} c^\dagger_m c_n , \qquad h = \ln \frac{1 - C}{C} , \qquad
#   C_{mn} = \langle c^\dagger_m c_n \rangle .$$
#
# We check each part of this claim in Fock space.

# %%
import matplotlib.pyplot as plt
import numpy as np
import qutip

import freefermion as ff
import manybody as mb

chain, particles, block = ff.krawtchouk(8, p=0.4), 4, 3
exact = mb.ground_state(chain, particles=particles)
state = ff.ground_state(chain, particles=particles)

# %% [markdown]
# ## $-\ln \rho_1$ is quadratic
#
# Take the logarithm of the $8 \times 8$ matrix $\rho_1$, and fit it with a constant and the nine
# operators $c^\dagger_m c_n$. Interactions such as $n_0 n_1$ are allowed by symmetry, yet less
# than $10^{-9}$ is left over.

# %%
weights, vectors = np.linalg.eigh(mb.reduced_density_matrix(exact, block).full().real)
k = -(vectors * np.log(weights)) @ vectors.T

c = [qutip.fdestroy(block, n).full().real for n in range(block)]
operators = [np.eye(2**block)] + [a.T @ b for a in c for b in c]
design = np.reshape(operators, (len(operators), -1)).T
coefficients = np.linalg.lstsq(design, k.ravel())[0]
left_over = abs(design @ coefficients - k.ravel()).max()
h_fitted = coefficients[1:].reshape(block, block)
print(f"left over: {left_over:.0e}", h_fitted.round(6), sep="\n")

# %% [markdown]
# ## Its coefficients are $\ln((1 - C)/C)$
#
# The eigenvalues $\nu_k$ of $C$ are the occupations of the entanglement modes. They are Fermi
# functions, $\nu_k = 1 / (1 + e^{\varepsilon_k})$, of the eigenvalues $\varepsilon_k$ of $h$.

# %%
nu, modes = np.linalg.eigh(ff.correlation_matrix(state, block))
h_from_c = (modes * np.log((1 - nu) / nu)) @ modes.T
h = ff.entanglement_hamiltonian(state, block)
print(f"fit against C: {abs(h_fitted - h_from_c).max():.0e}")
print(f"fit against the library: {abs(h_fitted - h).max():.0e}")

# %% [markdown]
# ## Three levels give all eight weights
#
# Each mode is filled with probability $\nu_k$, independently of the others. So every eigenvalue of
# $\rho_1$ is a product of factors $\nu_k$ and $1 - \nu_k$.

# %%
spectrum = ff.spectrum(state, block)
built = spectrum.schmidt_levels(2**block)
print("fermions  from the levels   from rho_1")
for count, ours, theirs in zip(built.particles, built.weights, weights[::-1], strict=True):
    print(f"{count:8}  {ours:15.6e}  {theirs:11.6e}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
ff.plot.spectrum(state, block, ax=left).set_title("one-particle levels")
blue, orange = ff.plot.COLOURS[:2]
right.plot(built.particles, -np.log(weights[::-1]), "_", ms=40, color=blue, label="Fock space")
right.plot(built.particles, -np.log(built.weights), "o", color=orange, label="sums of levels")
right.set(xlabel="fermions in the block", ylabel=r"$-\ln$ weight", title="many-body levels")
right.set(xticks=range(block + 1), xlim=(-0.5, block + 0.5))
right.legend(markerscale=0.6, loc="lower left", bbox_to_anchor=(0.5, 0.6))
figure.savefig("02_entanglement_hamiltonian.png")

# %% [markdown]
# ## Exercises
#
# 1. Take a block of 5 sites. Why is $\rho_1$ singular, and what does `ff.spectrum` show?
# 2. Derive $S = -\sum_k [\nu_k \ln \nu_k + (1 - \nu_k) \ln (1 - \nu_k)]$, and compare it with
#    `mb.entropy`.
# 3. Repeat the fit for the sites `[0, 2, 4]` with `statistics="spin"`. What is left over now?
