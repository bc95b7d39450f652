"""The A* search of Akagawa, Kawahara and Minato, as published, for checking and extending their results.

Y. Akagawa, J. Kawahara and S. Minato, "Enumerating k-Best Solutions and ZDD Construction for
Combinatorial Optimization Problems Based on A* Search" (in Japanese). To solve problems, use `top_k`.
"""

from .algorithm import random_knapsack, search
from .run import Run, Trace

__all__ = ["Run", "Trace", "random_knapsack", "search"]
