# %% [markdown]
# # 3. Why T
#
# **How deep can we see into the entanglement spectrum?** The energies
# $\varepsilon = \ln((1 - \nu)/\nu)$ come from eigenvalues $\nu$ of $C$ that crowd exponentially
# close to 0 and 1. Double precision cannot tell $\nu$ from $\nu + 10^{-16}$, so it is blind beyond
# $|\varepsilon| = \ln 10^{16} \approx 36$.

# %%
import matplotlib.pyplot as plt
import numpy as np

import freefermion as ff

sites, block = 120, 60
chain = ff.homogeneous(sites)
state = ff.ground_state(chain)
c = ff.correlation_matrix(state, block)

nu = np.clip(np.linalg.eigvalsh(c)[::-1], 1e-16, 1 - 1e-16)
naive = np.log((1 - nu) / nu)
tridiagonal = ff.spectrum(state, block, route="tridiagonal").energies
precise = ff.spectrum(state, block, digits="auto").energies
print(f"top level: {naive[-1]:.1f} from C, {tridiagonal[-1]:.1f} from T")
print(f"T against multiprecision: {abs(tridiagonal - precise).max():.0e}")

# %% [markdown]
# The top level is 263.2. The tridiagonal route finds it, and all others, in double precision.
#
# ## A matrix that commutes with $C$
#
# Let $X = \mathrm{diag}(\lambda_n)$ measure position. In a *bispectral* chain $H$ is tridiagonal in
# the sites, and $X$ is tridiagonal in the modes. The operator
#
# $$\hat T = \{X, H\} + \mu X + \nu H$$
#
# is then tridiagonal in both, for any numbers $\mu$ and $\nu$ (this $\nu$ is no occupation).
# The choice $\nu = -(\lambda_\ell + \lambda_{\ell+1})$ removes its
# element across the cut, and $\mu = -(\omega_K + \omega_{K+1})$ the one across the Fermi level. So
# $\hat T$ commutes with the projectors $\pi_1$ on the block and $\pi_2$ on the filled modes, and
# its block $T$ commutes with $C = \pi_1 \pi_2 \pi_1$. They share their eigenvectors, but the
# eigenvalues of $T$ are well spread: no two are closer than 0.5% of their range.

# %%
t = ff.commuting_matrix(state, block).toarray()
commutator = abs(t @ c - c @ t).max()
t_values = np.linalg.eigvalsh(t)
closest = np.diff(t_values).min() / np.ptp(t_values)
print(f"[T, C] = {commutator:.0e}; smallest gap of T: {closest:.1%} of the range")

# %% [markdown]
# ## Time and band limiting
#
# Signal processing met the same problem first: which signal of limited duration is most
# concentrated in a band of frequencies? The operator there is again $\pi_1 \pi_2 \pi_1$, and the
# way out, found by Slepian, Landau and Pollak, is again a simple operator that commutes with it.
#
# | signal | chain |
# |---|---|
# | time window | block |
# | frequency band | Fermi sea |
# | concentration | occupation $\nu$ |
# | prolate spheroidal functions | entanglement modes |
#
# ## Block and filling are dual
#
# $C = \pi_1 \pi_2 \pi_1$ and $D = \pi_2 \pi_1 \pi_2$ have the same non-zero eigenvalues. In the
# homogeneous chain, $\phi_n(\omega_k)$ is symmetric in $n$ and $k$. So 10 sites in a sea of 35
# fermions are exactly as entangled as 35 sites in a sea of 10.

# %%
many, few = ff.ground_state(chain, particles=35), ff.ground_state(chain, particles=10)
from_c = np.linalg.eigvalsh(ff.correlation_matrix(many, 10))
from_d = np.linalg.eigvalsh(ff.dual_matrix(many, 10))[-10:]
dual_entropies = ff.entropy(many, 10), ff.entropy(few, 35)
print(f"C against D: {abs(from_c - from_d).max():.0e}")
print("entropies: {:.12f} and {:.12f}".format(*dual_entropies))

# %%
blue, orange = ff.plot.COLOURS[:2]
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
left.plot(precise, color="black", lw=1, label="multiprecision")
left.plot(tridiagonal, "o", ms=3, color=blue, label="through $T$, double precision")
left.plot(naive, "x", ms=4, color=orange, label="through $C$, double precision")
left.set(xlabel="level $k$", ylabel=r"entanglement energy $\varepsilon_k$")
left.set_title(f"Half of a chain of {sites} sites")
right.plot(t_values[::-1], "o", ms=3, color=blue, label="$T$")
right.plot(nu, "x", ms=4, color=orange, label="$C$")
right.set(xlabel="level $k$", ylabel="eigenvalue", title="$C$ crowds at 0 and 1; $T$ does not")
left.legend()
right.legend()
figure.savefig("03_why_t.png")

# %% [markdown]
# ## Exercises
#
# 1. Ask for `route="correlation"`, which takes singular values and so sees $\sqrt\nu$. Where does
#    it stall, and what does `Spectrum.errors` say there?
# 2. Compute the Rényi entropy of index 0.1 from `naive`, and with `ff.entropy`. Why do they differ,
#    when the von Neumann entropies agree?
# 3. Build `ff.heun_operator` with $\mu$ slightly off. How fast does the commutator grow?
