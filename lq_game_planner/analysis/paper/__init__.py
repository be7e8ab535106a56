"""The yardsticks and figures with which the paper's results are reproduced."""
