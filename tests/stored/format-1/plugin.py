def rule(problem):
    return {j for j in problem.goods if problem.first_choices(j) >= problem.t}
