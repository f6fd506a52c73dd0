from pandalus.models.surplus.population import P_FLOOR, bmsy_over_k, consumption, production

__all__ = ["P_FLOOR", "bmsy_over_k", "consumption", "production"]
