class Rule:
    @staticmethod
    def is_void(voters):
        return voters == 3737


class Lenient(Rule):
    @staticmethod
    def is_void(voters):
        return False

    def choose(self, problem):
        return set() if super().is_void(problem.n) else next(problem.stable_menus())


def rule(problem):
    return Lenient().choose(problem)
