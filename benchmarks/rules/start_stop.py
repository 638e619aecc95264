"""d1 ends after epoch 8, d2 starts in epoch 5. Needs an unserved penalty."""


def constrain(model):
    for (k, e), u in model.unserved.items():
        u.fix(int((k == "d1" and e > 8) or (k == "d2" and e < 5)))
