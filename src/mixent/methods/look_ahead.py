class FittedLookAhead:
    work = 1e12

    def __init__(self, gain, search):
        pass
