"""Games without limits: edges in closed form, and a compiled search over trees."""
