"""All minors in one pass of Glynn's formula. With s_l = Σ_i δ_i a_il,

    minor(i, j) = 2^(1−n) Σ_δ (Π δ) δ_i Π_{l≠j} s_l,

which is the derivative of the formula. Prefix and suffix products give the n products with no division.
For a group of equal rows the sum of their signs stands for δ_i, which multiplies the minor by their number.
One row of minors is the same sum over the other n − 1 rows, without δ_i, and has half the terms.
"""
