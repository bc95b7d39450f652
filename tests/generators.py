"""Seeded textbook models, for tests and benchmarks alike.

Each generator takes a seed and a size, and returns a `kb.Problem`. `MODELS` lists the sizes that the
benchmark runs.
"""

import math
from itertools import combinations, product
from random import Random
from typing import NamedTuple

import numpy as np

import kbest_oxidd as kb


def _grid(rows, columns):
    """Number the cells of a table row by row, and return the items of each row and of each column."""
    cells = np.arange(rows * columns).reshape(rows, columns)
    return cells.tolist(), cells.T.tolist()


def _conflicts(chance, n, density):
    return [kb.Choose(pair, at_most=1) for pair in combinations(range(n), 2) if chance.random() < density]


def pisinger_knapsack(seed, size, kind):
    """A knapsack of Pisinger's class 1 (uncorrelated), 2 (weakly correlated) or 3 (strongly correlated)."""
    chance = Random(seed)
    weights = [chance.randint(1, 1000) for _ in range(size)]
    value_of = {
        1: lambda weight: chance.randint(1, 1000),
        2: lambda weight: max(1, weight + chance.randint(-100, 100)),
        3: lambda weight: weight + 100,
    }[kind]
    return kb.Knapsack(list(map(value_of, weights)), weights, max(*weights, sum(weights) // 101))


def subset_sum(seed, size):
    """A half-full knapsack whose values are its weights."""
    chance = Random(seed)
    weights = [chance.randint(1, 10000) for _ in range(size)]
    return kb.Knapsack(weights, weights, sum(weights) // 2)


def multidimensional_knapsack(seed, size, correlated=False):
    """Choose from `items` under several `capacities`, each of which holds a quarter of the weight."""
    capacities, items = size
    chance = Random(seed)
    weights = [[chance.randint(1, 1000) for _ in range(items)] for _ in range(capacities)]
    values = [correlated * sum(own) // capacities + chance.randint(1, 500) for own in zip(*weights)]
    return kb.Problem(values, [kb.Linear(row, at_most=sum(row) // 4) for row in weights])


def squad(seed, size):
    """Choose 2, 5, 5 and 3 of `size` players for four positions, under a budget."""
    chance = Random(seed)
    costs = [40 + int(100 * chance.random() ** 6) for _ in range(size)]
    points = [round(chance.random() ** 2 * (100 + 1.5 * cost)) for cost in costs]
    positions = [kb.Choose(range(first, size, 4), exactly=count) for first, count in enumerate((2, 5, 5, 3))]
    return kb.Problem(points, [kb.Linear(costs, at_most=1000), *positions])


def set_cover(seed, size):
    """Cover `elements` with the cheapest of `sets`, each of which holds a twentieth of them."""
    elements, sets = size
    chance = Random(seed)
    covers = [{j for j in range(sets) if chance.random() < 0.05} for _ in range(elements)]
    for j in range(sets):  # no set is empty
        chance.choice(covers).add(j)
    for cover in covers:  # no set is forced
        while len(cover) < 2:
            cover.add(chance.randrange(sets))
    costs = [chance.randint(1, 100) for _ in range(sets)]
    return kb.Problem(costs, [kb.Choose(sorted(cover), at_least=1) for cover in covers], sense="min")


def independent_set(seed, size):
    """The heaviest independent sets of a random graph of `size` vertices and mean degree 10."""
    chance = Random(seed)
    weights = [chance.randint(1, 100) for _ in range(size)]
    return kb.Problem(weights, _conflicts(chance, size, min(0.5, 10 / (size - 1))))


def auction(seed, size):
    """Accept some of `size` bids for bundles of 2 to 6 goods. There is a good for every four bids."""
    chance = Random(seed)
    worth = [chance.randint(10, 100) for _ in range(max(6, size // 4))]
    bundles = [chance.sample(range(len(worth)), chance.randint(2, 6)) for _ in range(size)]
    prices = [round(sum(worth[good] for good in bundle) * chance.uniform(0.8, 1.4)) for bundle in bundles]
    bids_for = ([bid for bid, bundle in enumerate(bundles) if good in bundle] for good in range(len(worth)))
    return kb.Problem(prices, [kb.Choose(bids, at_most=1) for bids in bids_for if len(bids) > 1])


def generalised_assignment(seed, size, percent=80):
    """Give each of `jobs` to one of `agents`, who can each do `percent` of an even share of the work.

    With only a few jobs for each agent, the usual 80% seldom leaves a solution.
    """
    agents, jobs = size
    chance = Random(seed)
    costs = [chance.randint(10, 50) for _ in range(agents * jobs)]
    of_agent, of_job = _grid(agents, jobs)
    constraints = [kb.Choose(items, exactly=1) for items in of_job]
    for items in of_agent:
        work = {item: chance.randint(5, 25) for item in items}
        constraints.append(kb.Linear(work, at_most=percent * sum(work.values()) // (100 * agents)))
    return kb.Problem(costs, constraints, sense="min")


def facility_location(seed, size):
    """Open some of `sites` in a square, and serve each of `customers` from one that has room.

    The first row of the items opens the sites, and each later row serves a customer. Together, the
    sites have room for about three times the demand.
    """
    sites, customers = size
    chance = Random(seed)
    places, homes = ([(chance.random(), chance.random()) for _ in range(n)] for n in size)
    demands = [chance.randint(5, 35) for _ in range(customers)]
    rooms = [max(35, round(chance.uniform(1.5, 4.5) * sum(demands) / sites)) for _ in range(sites)]
    costs = [round(chance.uniform(0, 90) + chance.uniform(100, 110) * math.sqrt(room)) for room in rooms]
    for home, demand in zip(homes, demands):
        costs += [round(10 * demand * math.dist(home, place)) for place in places]
    of_customer, of_site = _grid(1 + customers, sites)
    constraints = [kb.Choose(items, exactly=1) for items in of_customer[1:]]
    for (opened, *served), room in zip(of_site, rooms):
        constraints.append(kb.Linear({opened: -room, **dict(zip(served, demands))}, at_most=0))
        constraints += [kb.Requires(item, opened) for item in served]
    return kb.Problem(costs, constraints, sense="min")


def roster(seed, size):
    """Staff an early, a late and a night shift on each of `days` with `nurses`, at the least dislike.

    A nurse works at most one shift a day, on 50% to 75% of the days, and never six days running.
    Only a night shift or a day off may follow a night shift.
    """
    nurses, days = size
    chance = Random(seed)
    works = np.arange(nurses * days * 3).reshape(nurses, days, 3)
    needed = [max(1, nurses // share) for share in (4, 4, 6)]

    def choose(items, **bounds):
        return kb.Choose(np.ravel(items).tolist(), **bounds)

    constraints = [
        choose(works[:, day, shift], at_least=needed[shift]) for day, shift in product(range(days), range(3))
    ]
    for own in works:
        constraints.append(choose(own, at_least=days // 2, at_most=math.ceil(0.75 * days)))
        constraints += [choose(shifts, at_most=1) for shifts in own]
        constraints += [choose(own[day : day + 6], at_most=5) for day in range(days - 5)]
        constraints += [choose([own[day, 2], *own[day + 1, :2]], at_most=1) for day in range(days - 1)]
    return kb.Problem([chance.randint(1, 100) for _ in range(works.size)], constraints, sense="min")


def knapsack_with_conflicts(seed, size):
    """A knapsack of `size` items that holds a quarter of their weight. Each conflicts with about five."""
    chance = Random(seed)
    values, weights = ([chance.randint(1, 100) for _ in range(size)] for _ in range(2))
    capacity = kb.Linear(weights, at_most=sum(weights) // 4)
    return kb.Problem(values, [capacity, *_conflicts(chance, size, min(0.25, 5 / (size - 1)))])


def project_selection(seed, size):
    """Choose from `size` projects under three budgets. Each needs up to two earlier ones; some lose money."""
    chance = Random(seed)
    profits = [chance.randint(-30, 100) for _ in range(size)]
    costs = [[chance.randint(1, 100) for _ in range(size)] for _ in range(3)]
    constraints = [kb.Linear(year, at_most=sum(year) // 3) for year in costs]
    for project in range(size):
        needs = chance.sample(range(project), min(project, chance.randint(0, 2)))
        constraints += [kb.Requires(project, other) for other in needs]
    return kb.Problem(profits, constraints)


def assignment_costs(seed, size):
    return np.random.default_rng(seed).random((size, size))


def assignment(seed, size):
    """The cheapest permutations of a square of random floats. Item `size * i + j` gives row i column j."""
    rows, columns = _grid(size, size)
    constraints = [kb.Choose(items, exactly=1) for items in rows + columns]
    return kb.Problem(assignment_costs(seed, size).ravel().tolist(), constraints, sense="min")


def invoices(seed, size):
    """Which of `size` invoices make up a payment that was the sum of six? Every answer has the value 0."""
    chance = Random(seed)
    amounts = [chance.randint(1000, 500000) for _ in range(size)]
    return kb.Problem([0] * size, [kb.Linear(amounts, exactly=sum(chance.sample(amounts, 6)))])


def share_out(jobs, capacities):
    """Give each job to exactly one person who has the capacity. Every answer has the same value."""
    of_job, of_person = _grid(len(jobs), len(capacities))
    constraints = [kb.Choose(items, exactly=1) for items in of_job]
    constraints += [
        kb.Linear(dict(zip(items, jobs)), at_most=most) for items, most in zip(of_person, capacities)
    ]
    return kb.Problem([1] * (len(jobs) * len(capacities)), constraints)


def sharing_out(seed, size):
    """Share `size` jobs among three people, who have just the room for a half and two quarters."""
    chance = Random(seed)
    jobs = [chance.randint(500, 9000) for _ in range(size)]
    jobs[-1] += -sum(jobs) % 4
    return share_out(jobs, [sum(jobs) // parts for parts in (2, 4, 4)])


class Player(NamedTuple):
    position: str
    team: str
    salary: int
    points: float


POSITIONS = {"QB": (1, 1), "RB": (2, 3), "WR": (3, 4), "TE": (1, 2), "DST": (1, 1)}


def players(seed, size):
    """The players of `size` American football teams, 30 a team. A few are dear, and they score more."""
    chance = Random(seed)
    pool = []
    for team in range(size):
        for position in ["QB"] * 4 + ["RB"] * 7 + ["WR"] * 12 + ["TE"] * 6 + ["DST"]:
            salary = 3000 + 100 * int(65 * chance.random() ** 4)
            points = round(max(0, chance.gauss((salary - 2500) / 300, 3)), 2)
            pool.append(Player(position, f"team {team}", salary, points))
    return pool


def line_up(pool, indicators=False):
    """Nine players under a salary cap, with at most four from a team.

    With `indicators`, a further item for each team is taken exactly when the team has a player, and
    at least three of them must be taken. That rule is redundant, so the values stay the same.
    """
    n = len(pool)
    teams = [[i for i in range(n) if pool[i].team == team] for team in sorted({each.team for each in pool})]
    constraints = [
        kb.Linear({i: each.salary for i, each in enumerate(pool)}, at_most=50000),
        kb.Choose(range(n), exactly=9),
        *(kb.Choose(team, at_most=4) for team in teams),
    ]
    for position, (least, most) in POSITIONS.items():
        able = [i for i in range(n) if pool[i].position.split("/")[0] == position]
        constraints.append(kb.Choose(able, at_least=least, at_most=most))
    values = [each.points for each in pool]
    if indicators:
        values += [0] * len(teams)
        constraints.append(kb.Choose(range(n, len(values)), at_least=3))
        for used, team in enumerate(teams, n):
            constraints += [kb.Requires(i, used) for i in team]
            constraints.append(kb.Linear({**dict.fromkeys(team, 1), used: -1}, at_least=0))
    return kb.Problem(values, constraints)


# Two sizes of each model, with the numbers of variables that they give.
MODELS = {
    set_cover: ((100, 200), (200, 500)),  # 200, 500
    independent_set: (100, 150),
    auction: (250, 400),
    generalised_assignment: ((5, 30), (8, 40)),  # 150, 320
    facility_location: ((6, 20), (10, 30)),  # 126, 310
    roster: ((8, 7), (10, 14)),  # 168, 420
    knapsack_with_conflicts: (120, 300),
    project_selection: (150, 400),
}


def models(seed):
    """Yield a label, a generator and its arguments for each entry of `MODELS`."""
    for generator, sizes in MODELS.items():
        for size in sizes:
            shape = " x ".join(map(str, np.ravel(size)))
            yield f"{generator.__name__.replace('_', ' ')}, {shape}", generator, (seed, size)
