"""Seeded models as people write them in PuLP: with loose bounds, big-M rows and no symmetry breaking.

Each generator takes a seed and a size, and returns a `pulp.LpProblem`. `SIZES` has the sizes that the
benchmark runs, at which a solver finds one optimum within a few seconds.
"""

from itertools import combinations, permutations, product
from random import Random

from pulp import LpMaximize, LpProblem, lpSum


def _binaries(model, name, *sizes):
    cells = product(*map(range, sizes))
    return {cell: model.add_variable("_".join(map(str, (name, *cell))), cat="Binary") for cell in cells}


def _integers(model, name, count, most):
    return [model.add_variable(f"{name}_{i}", 0, most, "Integer") for i in range(count)]


def colouring(seed, size):
    """Colour a random graph of `size` vertices with the fewest of eight colours."""
    chance, colours, model = Random(seed), range(8), LpProblem("colouring")
    paint, used = _binaries(model, "paint", size, len(colours)), _binaries(model, "used", len(colours))
    model += lpSum(used.values())
    for vertex in range(size):
        model += lpSum(paint[vertex, colour] for colour in colours) == 1
    for a, b in combinations(range(size), 2):
        if chance.random() < 0.2:
            for colour in colours:
                model += paint[a, colour] + paint[b, colour] <= used[colour,]
    return model


def bin_packing(seed, size):
    """Put `size` things into the fewest bins of 100."""
    chance, bins, model = Random(seed), range(size * 2 // 3), LpProblem("bins")
    weights = [chance.randint(10, 50) for _ in range(size)]
    put, used = _binaries(model, "put", size, len(bins)), _binaries(model, "used", len(bins))
    model += lpSum(used.values())
    for thing in range(size):
        model += lpSum(put[thing, each] for each in bins) == 1
    for each in bins:
        model += lpSum(weight * put[thing, each] for thing, weight in enumerate(weights)) <= 100 * used[each,]
    return model


def job_shop(seed, size):
    """End `jobs` as soon as may be. Each visits all the `machines` in an order of its own."""
    (jobs, machines), chance, model = size, Random(seed), LpProblem("shop")
    lasts = [[chance.randint(1, 20) for _ in range(machines)] for _ in range(jobs)]
    horizon = sum(map(sum, lasts))
    starts = [_integers(model, f"start_{job}", machines, horizon) for job in range(jobs)]
    end = model.add_variable("makespan", 0, horizon, "Integer")
    model += end
    for start, last in zip(starts, lasts):
        route = chance.sample(range(machines), machines)
        for machine, later in zip(route, [*(start[each] for each in route[1:]), end]):
            model += start[machine] + last[machine] <= later
    for (a, b), machine in product(combinations(range(jobs), 2), range(machines)):
        first = model.add_variable(f"before_{a}_{b}_{machine}", cat="Binary")
        model += starts[a][machine] + lasts[a][machine] <= starts[b][machine] + horizon * (1 - first)
        model += starts[b][machine] + lasts[b][machine] <= starts[a][machine] + horizon * first
    return model


def project_plan(seed, size):
    """End `size` tasks as soon as may be, under precedences and two resources, with a column for each day."""
    chance, model = Random(seed), LpProblem("plan")
    lasts = [chance.randint(1, 6) for _ in range(size)]
    days = range(sum(lasts))
    begins, end = (
        _binaries(model, "begins", size, len(days)),
        model.add_variable("makespan", 0, 1000, "Integer"),
    )
    starts = [lpSum(day * begins[task, day] for day in days) for task in range(size)]
    model += end
    for task in range(size):
        model += lpSum(begins[task, day] for day in days) == 1
        model += starts[task] + lasts[task] <= end
        for earlier in chance.sample(range(task), min(task, chance.randint(0, 2))):
            model += starts[earlier] + lasts[earlier] <= starts[task]
    for _ in range(2):
        needs = [chance.randint(0, 5) for _ in range(size)]
        for day in days:
            running = ((task, at) for task in range(size) for at in days[: day + 1][-lasts[task] :])
            model += lpSum(needs[task] * begins[task, at] for task, at in running) <= 9
    return model


def timetable(seed, size):
    """Give `size` courses a period and a room, with no teacher or class twice at once, and few late ones."""
    chance, periods, rooms, model = Random(seed), range(12), range(4), LpProblem("timetable")
    meets = _binaries(model, "meets", size, len(periods), len(rooms))
    model += lpSum(each for (_, period, _), each in meets.items() if period % 4 == 3)
    seats, courses = [30, 45, 60, 90], range(size)
    for course in courses:
        model += lpSum(meets[course, period, room] for period in periods for room in rooms) == 1
        pupils = chance.choice([20, 25, 30, 30, 40, 45, 55, 80])
        model += lpSum(seats[room] * meets[course, at, room] for at in periods for room in rooms) >= pupils
    for period, room in product(periods, rooms):
        model += lpSum(meets[course, period, room] for course in courses) <= 1
    for _ in range(size // 3):
        together = chance.sample(courses, 6)
        for period in periods:
            model += lpSum(meets[course, period, room] for course in together for room in rooms) <= 1
    return model


def league(seed, size):
    """Let `size` teams all meet once, never three times running at home or away, and meet most wishes."""
    chance, teams, weeks = Random(seed), range(size), range(size - 1)
    model = LpProblem("league", LpMaximize)
    hosts = {
        (a, b, week): model.add_variable(f"hosts_{a}_{b}_{week}", cat="Binary")
        for (a, b), week in product(permutations(teams, 2), weeks)
    }
    home = {(a, week): lpSum(hosts[a, b, week] for b in teams if b != a) for a, week in product(teams, weeks)}
    model += lpSum(home[wish] for wish in chance.sample(sorted(home), 2 * size))
    for a, b in combinations(teams, 2):
        model += lpSum(hosts[a, b, week] + hosts[b, a, week] for week in weeks) == 1
    for a, week in product(teams, weeks):
        model += home[a, week] + lpSum(hosts[b, a, week] for b in teams if b != a) == 1
        if week >= 2:
            running = lpSum(home[a, week - back] for back in range(3))
            model += running <= 2
            model += running >= 1
    return model


def queens(seed, size):
    """Place `size` queens so that none attacks another, on a board with a twentieth of its squares barred."""
    chance, model = Random(seed), LpProblem("queens")
    queen = _binaries(model, "queen", size, size)
    model += 0 * queen[0, 0]
    model += lpSum(chance.sample(list(queen.values()), size * size // 20)) == 0
    for i in range(size):
        model += lpSum(queen[i, j] for j in range(size)) == 1
        model += lpSum(queen[j, i] for j in range(size)) == 1
    for slope, line in product((1, -1), range(-size, 2 * size)):
        if len(diagonal := [each for (i, j), each in queen.items() if i + slope * j == line]) > 1:
            model += lpSum(diagonal) <= 1
    return model


def latin_square(seed, size):
    """Complete a Latin square of `size` rows, of which a fifth of the cells are given."""
    chance, model = Random(seed), LpProblem("square")
    holds = _binaries(model, "holds", size, size, size)
    model += 0 * holds[0, 0, 0]
    rows, columns, symbols = (chance.sample(range(size), size) for _ in range(3))
    for a, b in product(range(size), repeat=2):
        model += lpSum(holds[a, b, each] for each in range(size)) == 1
        model += lpSum(holds[a, each, b] for each in range(size)) == 1
        model += lpSum(holds[each, a, b] for each in range(size)) == 1
        if chance.random() < 0.2:
            model += holds[a, b, symbols[(rows[a] + columns[b]) % size]] == 1
    return model


def tour(seed, size):
    """The shortest round trips through `size` stops, with an order variable for each against subtours."""
    chance, model, stops = Random(seed), LpProblem("tour"), range(size)
    places = [(chance.randrange(100), chance.randrange(100)) for _ in stops]
    goes = {
        arc: model.add_variable("goes_{}_{}".format(*arc), cat="Binary") for arc in permutations(stops, 2)
    }
    order = _integers(model, "order", size, 100)
    model += lpSum(
        sum(abs(p - q) for p, q in zip(places[a], places[b])) * each for (a, b), each in goes.items()
    )
    for stop, end in product(stops, (0, 1)):
        model += lpSum(each for arc, each in goes.items() if arc[end] == stop) == 1
    for (a, b), each in goes.items():
        if a and b:
            model += order[b] >= order[a] + 1 - size * (1 - each)
    return model


SIZES = {
    colouring: 30,
    bin_packing: 30,
    job_shop: (6, 5),
    project_plan: 13,
    timetable: 38,
    league: 8,
    queens: 30,
    latin_square: 12,
    tour: 15,
}
