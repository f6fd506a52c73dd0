"""From a model to converged draws: rendering, the engines, tuning and the verdict."""
