def cost(design):
    if design["pumps"] == 6:
        raise ValueError("too many pumps")
    price = design["wall"] * design["size"] + design["pumps"] + (design["metal"] == "steel")
    return price, max(0.0, 0.5 - design["wall"])
