"""The paper's algorithm in JAX, derivatives of the optimal value, and learned signalling.

Importing this package turns on JAX's 64-bit mode, without which the recursion loses its accuracy.
"""

import jax

jax.config.update("jax_enable_x64", True)
