"""Seeded PuLP models whose value lies in variables that are no decisions: flows, levels and assignments.

Each generator takes a seed and a size, and returns a `pulp.LpProblem`. The decisions are named `pick_*`.
"""

import math
from itertools import permutations, product
from random import Random

from pulp import LpMaximize, LpProblem, lpSum

DECISIONS = "pick_*"


def _variables(model, name, *sizes, most=None, kind="Continuous"):
    cells = product(*map(range, sizes))
    return {cell: model.add_variable("_".join(map(str, (name, *cell))), 0, most, kind) for cell in cells}


def _picks(model, *sizes):
    return _variables(model, "pick", *sizes, kind="Binary")


def _places(chance, count):
    return [(chance.uniform(0, 100), chance.uniform(0, 100)) for _ in range(count)]


def lot_sizing(seed, size):
    """Choose the periods in which each of some products is set up, on a line of limited capacity."""
    (products, periods), chance, model = size, Random(seed), LpProblem("lots")
    runs, made, kept = (
        _picks(model, *size),
        _variables(model, "made", *size),
        _variables(model, "kept", *size),
    )
    demand = {cell: chance.randint(20, 100) for cell in runs}
    setup, holding = ([chance.uniform(*ends) for _ in range(products)] for ends in ((150, 400), (0.5, 2)))
    model += lpSum(round(setup[p]) * runs[p, t] + round(holding[p], 2) * kept[p, t] for p, t in runs)
    for p, t in runs:
        model += (kept[p, t - 1] if t else 0) + made[p, t] == demand[p, t] + kept[p, t]
        model += made[p, t] <= sum(demand[p, later] for later in range(t, periods)) * runs[p, t]
    for t in range(periods):
        model += lpSum(made[p, t] for p in range(products)) <= 130 * products
    return model


def unit_commitment(seed, size):
    """Choose the hours in which each power plant runs. Starting one costs extra, and it then runs for two."""
    (plants, hours), chance, model = size, Random(seed), LpProblem("plants")
    runs, output, starts = (
        _picks(model, *size),
        _variables(model, "output", *size),
        _variables(model, "starts", *size, most=1),
    )
    most, costs = [chance.randint(50, 300) for _ in range(plants)], []
    for plant in range(plants):
        fuel, idling, starting = round(chance.uniform(15, 40), 2), *chance.sample(range(100, 900), 2)
        for hour in range(hours):
            cell = plant, hour
            costs += [fuel * output[cell], idling * runs[cell], starting * starts[cell]]
            model += output[cell] <= most[plant] * runs[cell]
            model += output[cell] >= 0.3 * most[plant] * runs[cell]
            if hour:
                model += starts[cell] >= runs[cell] - runs[plant, hour - 1]
                model += runs[cell] >= starts[plant, hour - 1]
    for hour in range(hours):
        load = round(sum(most) * (0.55 - 0.2 * math.cos(2 * math.pi * hour / hours) + chance.uniform(0, 0.1)))
        model += lpSum(output[plant, hour] for plant in range(plants)) == load
        model += lpSum(most[plant] * runs[plant, hour] for plant in range(plants)) >= 1.1 * load
    model += lpSum(costs)
    return model


def warehouses(seed, size):
    """Choose warehouses of limited capacity, from which goods flow to the shops."""
    (sites, shops), chance, model = size, Random(seed), LpProblem("warehouses")
    opens, flows = _picks(model, sites), _variables(model, "flow", sites, shops)
    origins, ends = _places(chance, sites), _places(chance, shops)
    demands = [chance.randint(5, 35) for _ in ends]
    rent = lpSum(chance.randint(600, 1400) * each for each in opens.values())
    model += rent + lpSum(round(math.dist(origins[a], ends[b]) / 5, 2) * flows[a, b] for a, b in flows)
    for shop, demand in enumerate(demands):
        model += lpSum(flows[site, shop] for site in range(sites)) >= demand
    for site in range(sites):
        room = round(chance.uniform(2, 4) * sum(demands) / sites)
        model += lpSum(flows[site, shop] for shop in range(shops)) <= room * opens[site,]
    return model


def p_median(seed, size):
    """Choose some sites so that the walk from each street to its own is least in all. It has only 0/1s."""
    (sites, streets, wanted), chance, model = size, Random(seed), LpProblem("median")
    opens, goes = _picks(model, sites), _variables(model, "goes", streets, sites, kind="Binary")
    origins, ends = _places(chance, streets), _places(chance, sites)
    people = [chance.randint(1, 20) for _ in origins]
    model += lpSum(round(people[a] * math.dist(origins[a], ends[b])) * goes[a, b] for a, b in goes)
    model += lpSum(opens.values()) == wanted
    for street in range(streets):
        model += lpSum(goes[street, site] for site in range(sites)) == 1
    for street, site in goes:
        model += goes[street, site] <= opens[site,]
    return model


def maximal_cover(seed, size):
    """Choose some stations so that the most people live near one. It has only 0/1s."""
    (sites, towns, wanted), chance, model = size, Random(seed), LpProblem("cover", LpMaximize)
    opens, covered = _picks(model, sites), _variables(model, "covered", towns, kind="Binary")
    stations = _places(chance, sites)
    model += lpSum(chance.randint(10, 500) * each for each in covered.values())
    model += lpSum(opens.values()) <= wanted
    for town, place in enumerate(_places(chance, towns)):
        near = (opens[site,] for site in range(sites) if math.dist(place, stations[site]) < 20)
        model += covered[town,] <= lpSum(near)
    return model


def makespan(seed, size):
    """Give each job to one of some unlike machines, so that the last of them ends soonest."""
    (jobs, machines), chance, model = size, Random(seed), LpProblem("makespan")
    given, end = _picks(model, *size), model.add_variable("finish")
    model += end
    for job in range(jobs):
        model += lpSum(given[job, machine] for machine in range(machines)) == 1
    for machine in range(machines):
        model += lpSum(round(chance.uniform(5, 50), 1) * given[job, machine] for job in range(jobs)) <= end
    return model


def tour(seed, size):
    """Visit `size` stops in one round. Continuous positions rule out shorter rounds."""
    chance, stops, model = Random(seed), range(size), LpProblem("tour")
    places, order = _places(chance, size), _variables(model, "order", size, most=size - 1)
    goes = {
        arc: model.add_variable("pick_{}_{}".format(*arc), cat="Binary") for arc in permutations(stops, 2)
    }
    model += lpSum(round(math.dist(places[a], places[b]), 1) * each for (a, b), each in goes.items())
    for stop, end in product(stops, (0, 1)):
        model += lpSum(each for arc, each in goes.items() if arc[end] == stop) == 1
    for (a, b), each in goes.items():
        if a and b:
            model += order[b,] >= order[a,] + 1 - size * (1 - each)
    return model


SIZES = {
    lot_sizing: (3, 10),
    unit_commitment: (8, 12),
    warehouses: (16, 40),
    p_median: (20, 50, 5),
    maximal_cover: (40, 150, 6),
    makespan: (20, 4),
    tour: 12,
}
