import baselines


def make(instance):
    return baselines.make("offer-all", instance)
