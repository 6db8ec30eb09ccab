"""Figures from the numerical experiments of Feng, Niazadeh and Saberi, "Near-Optimal Bayesian
Online Assortment of Reusable Resources". Each revenue is a mean of 50 episodes, at kappa 0 to 3.
"""

LP = {
    "retail": (3540.84, 7156.37, 11277.60, 14898.52),
    "rental": (5224.14, 10142.05, 15163.47, 17552.75),
}

REVENUE = {
    "retail": {
        "inventory-balancing": (3217.19, 6061.12, 8983.46, 11223.27),
        "greedy": (3010.94, 5312.55, 7587.48, 9097.80),
        "linear-value": (2985.39, 5297.21, 7203.79, 9310.97),
        "rollout": (3127.90, 5514.05, 7606.67, 9406.78),
        "decomposition": (3054.57, 5785.07, 8521.41, 10227.28),
        "sim-random": (3185.99, 6382.40, 10455.97, 13741.67),
        "sim-infusion": (3353.12, 6715.98, 10415.32, 13718.31),
        "sim-optdis": (3339.37, 6389.41, 9905.52, 13723.17),
        "sim-hybrid-i": (3358.77, 6392.97, 10537.14, 13799.11),
        "sim-hybrid-ii": (3345.92, 6774.01, 10827.79, 14286.46),
    },
    "rental": {
        "inventory-balancing": (4600.11, 7864.58, 10577.72, 12096.74),
        "greedy": (4321.88, 7052.60, 9191.56, 10387.23),
        "linear-value": (3860.43, 5968.55, 8148.01, 9234.32),
        "rollout": (3970.43, 6373.85, 8828.02, 10012.41),
        "decomposition": (4417.60, 7148.10, 9484.07, 10580.31),
        "sim-random": (4405.69, 8110.84, 12139.91, 13531.74),
        "sim-infusion": (4576.72, 8025.13, 11531.98, 13253.71),
        "sim-hybrid-i": (4583.40, 8228.66, 12109.57, 13578.05),
        "sim-hybrid-ii": (4590.80, 8540.15, 12683.29, 14223.66),
    },
}

# Without and with returns, relative to sim-hybrid-i.
RUNNING_TIME = {
    "inventory-balancing": (1.06, 0.96),
    "greedy": (1.04, 0.92),
    "linear-value": (1.10, 0.94),
    "rollout": (1.10, 0.95),
    "decomposition": (4.57, 1.85),
    "sim-random": (0.98, 0.98),
    "sim-infusion": (1.00, 0.97),
    "sim-optdis": (0.99, None),
    "sim-hybrid-i": (1.0, 1.0),
    "sim-hybrid-ii": (766.39, 511.18),
}

# The share of products to which sim-hybrid-i gave random discarding.
RANDOM_SHARE = {"retail": 0.589, "rental": 0.570}
