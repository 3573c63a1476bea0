"""One sweep of direct binary search over one tile. `dbs_tables` has the arithmetic.

Only the four rows that patches touch need c to be current. They are kept in strips, column by column, so that a
patch is 16 adjacent numbers. Each new row of c is filtered afresh from e. So an accepted move updates four rows
and not the whole kernel, rounding cannot build up, and all that outlives a sweep is one byte a pixel.

A row's moves are first listed and priced with no branch between them, which lets the processor overlap the
work. The few that gain are priced again just before they are made. A move that is far from gaining sleeps until
a pixel near it changes.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from firmware_sim.arrays import Array, FloatArray, Gray
from firmware_sim.filters import filter_row
from firmware_sim.halftoning.dbs_tables import OUTSIDE, Tables
from firmware_sim.jit import hot, kernel
from firmware_sim.printers.base import CENTRE
from firmware_sim.simd import LANES, exchange, gather, lane_bits, load, splat, store, total, where

# A pixel's state: its ink, whether it may not change, and which of its block's five moves are awake.
INK, FIXED, AWAKE = 0b1, 0b10, 0b1111100
_RIVAL_PX = 6  # a move yields to a better one this close ahead, which saves undoing it later


class Limits(NamedTuple):
    least_gain: np.float32
    sleep_cost: np.float32  # a move that would add more than this goes to sleep


class Strips(NamedTuple):
    codes: Array
    coverage: FloatArray
    slope: FloatArray  # c
    padded_slope: FloatArray  # the same, with room for ripples to spill over both ends


@hot
def _read_pixels(state: Array, top: int, left: int, pixels: Array) -> None:
    for y in range(max(0, -top), min(len(pixels), len(state) - top)):
        source, target = state[top + y, max(left, 0) : left + pixels.shape[1]], pixels[y, max(0, -left) :]
        for x in range(len(source)):
            target[x] = source[x] & (INK | FIXED)


@hot
def _three(row: Array, x: int) -> int:
    return row[x] & INK | (row[x + 1] & INK) << 1 | (row[x + 2] & INK) << 2


@hot
def _model_row(
    pixels: Array, gray: Gray, demand: FloatArray, coverage: FloatArray, codes: Array, errors: FloatArray
) -> None:
    """Window codes and errors along one row, from the three rows of `pixels` round it."""
    above, own, below = pixels[0], pixels[1], pixels[2]
    for x in range(len(gray)):
        codes[x] = _three(above, x) | _three(own, x) << 3 | _three(below, x) << 6
    for x in range(len(gray)):
        errors[x] = coverage[codes[x]] - demand[gray[x]]


@hot
def _scroll(strips: Strips, codes: Array, slope: FloatArray, coverage: FloatArray) -> None:
    """Drop the strips' top row and put a new one at their foot."""
    code_strip, coverage_strip, slope_strip, _ = strips
    for index in range(0, 4 * len(slope), LANES):
        store(code_strip, index, load(code_strip, index + 1))
        store(coverage_strip, index, load(coverage_strip, index + 1))
        store(slope_strip, index, load(slope_strip, index + 1))
    for x in range(len(slope)):
        foot = np.uint64(4 * x + 3)
        code_strip[foot], coverage_strip[foot], slope_strip[foot] = codes[x], coverage[codes[x]], slope[x]


@hot
def _dot(first: FloatArray, second: FloatArray) -> np.float32:
    products = splat(0.0)
    for index in range(0, len(second) - LANES + 1, LANES):
        products += load(first, index) * load(second, index)
    return total(products)


@hot
def _legal_moves(upper: Array, lower: Array, x: int) -> np.uint8:
    """A toggle needs a free pixel; a swap needs a free dot and a free hole."""
    a, b, c, d = upper[x], upper[x + 1], lower[x], lower[x + 1]
    swaps = (a ^ b == 1) << 1 | (a ^ c == 1) << 2 | (a ^ d == 1) << 3
    return np.uint8((swaps | 1 if a < FIXED else 0) | (b ^ c == 1 and b < FIXED) << 4)


@hot
def _list_moves(flags: Array, upper: Array, lower: Array, lists: Array, sets: Array, moves: Array) -> int:
    """Put 8 * x + move in `moves` for each that is awake and legal, and send them all to sleep."""
    for x in range(len(flags)):
        sets[x] = _legal_moves(upper, lower, x) & flags[x] >> 2
        flags[x] &= INK | FIXED
    count = 0
    for x in range(len(flags)):
        store(moves, count, load(lists, sets[x] * LANES) + 8 * x)
        count += lists[sets[x], LANES - 1]
    return count


@hot
def _price(x: int, move: int, strips: Strips, tables: Tables) -> np.float32:
    """The change in cost that a move of the block at x would make."""
    codes = load(strips.codes, 4 * x)
    if len(tables.plain_costs):
        # Square dots change by exactly one, where the move flips a window's centre.
        flipped = load(tables.flips, move * LANES) & CENTRE
        slope = load(strips.slope, 4 * x)
        signed = where((codes & flipped) != 0, slope * -2, where(flipped != 0, slope * 2, 0))
        return tables.plain_costs[np.uint64(move)] + total(signed)
    after = codes ^ load(tables.flips, move * LANES)
    change, form = gather(tables.coverage, after) - load(strips.coverage, 4 * x), tables.form
    folded = change * load(form, 0) + exchange(change, 3)
    folded = folded * load(form, LANES) + exchange(folded, 12)
    met = folded * load(form, 2 * LANES) + exchange(folded, 1) * load(form, 3 * LANES)
    met += exchange(folded, 4) * load(form, 4 * LANES) + exchange(folded, 5) * load(form, 5 * LANES)
    terms = folded * met + (change + change) * load(strips.slope, 4 * x)
    if len(tables.penalty):
        terms += gather(tables.penalty, after) - gather(tables.penalty, codes)
    return total(terms)


@hot
def _update_strips(
    x: int, move: int, strips: Strips, tables: Tables, errors: FloatArray, changes: Array
) -> None:
    """Make a move in the strips, and in `errors`, whose first row and column are the strips'."""
    after = load(strips.codes, 4 * x) ^ load(tables.flips, move * LANES)
    coverage = gather(tables.coverage, after)
    change = coverage - load(strips.coverage, 4 * x)
    store(strips.codes, 4 * x, after)
    store(strips.coverage, 4 * x, coverage)
    store(changes, 0, change)
    ripples, slope, lanes = tables.ripples, strips.padded_slope, lane_bits(change != 0)
    while lanes:
        lane = trailing_zeros(lanes)
        lanes &= lanes - 1
        errors[lane & 3, x + (lane >> 2)] += changes[lane]
        first, amount = (lane & 3) * ripples.shape[1] + 12 - (lane & 12), splat(changes[lane])
        for index in range(0, ripples.shape[1] - 12, LANES):
            store(slope, 4 * x + index, load(slope, 4 * x + index) + load(ripples, first + index) * amount)


@hot
def _flip_pixels(flips: Array, pixels: Array, state: Array, y: int, x: int) -> None:
    """Make a move in `pixels`, which starts at its block, and in the page's state; wake what is near."""
    for row in range(2):
        for column in range(2):
            if flips[4 * (column + 1) + row + 1] & CENTRE:
                pixels[row, column] ^= INK
                state[y + row, x + column] ^= INK
    for row in range(max(y - 1, 0), min(y + 2, len(state))):
        for column in range(max(x - 1, 0), min(x + 2, state.shape[1])):
            state[np.uint64(row), np.uint64(column)] |= AWAKE


@hot
def _search_row(
    state: Array,
    y: int,
    left: int,
    moves: Array,
    prices: FloatArray,
    pixels: Array,
    errors: FloatArray,
    strips: Strips,
    tables: Tables,
    limits: Limits,
) -> float:
    flags, count, gained = state[y, left:], len(moves), 0.0
    for index in range(count):
        prices[index] = _price(moves[index] >> 3, moves[index] & 7, strips, tables)
    for index in range(count):
        flags[np.uint64(moves[index] >> 3)] |= (prices[index] < limits.sleep_cost) << 2 + (moves[index] & 7)
    for index in range(count):
        if prices[index] >= -limits.least_gain:
            continue
        x, move, rival = moves[index] >> 3, moves[index] & 7, index + 1
        while rival < count and moves[rival] >> 3 <= x + _RIVAL_PX and prices[rival] >= prices[index]:
            rival += 1
        if rival < count and moves[rival] >> 3 <= x + _RIVAL_PX:
            continue
        if _legal_moves(pixels[0], pixels[1], x) >> move & 1:
            price = _price(x, move, strips, tables)
            if price < -limits.least_gain:
                gained -= price
                _update_strips(x, move, strips, tables, errors, prices[-LANES:])
                _flip_pixels(tables.flips[move], pixels[:, x:], state, y, left + x)
    return gained


@kernel
def sweep(
    gray: Gray,
    demand: FloatArray,
    state: Array,
    tables: Tables,
    limits: Limits,
    tile: tuple[int, int, int, int],
) -> tuple[float, float]:
    """Make the moves that gain in the tile (top, bottom, left, right). Gives their gain, and about its cost."""
    top, bottom, left, right = tile
    reach = tables.down.shape[1] - 1
    span = max(right - left + 3, LANES)  # the columns that patches touch
    shape, halo = (bottom - top + 3 + 2 * reach, span + 2 * reach), reach + 1
    pixels = np.full((shape[0] + 2, shape[1] + 2), FIXED, np.uint8)
    _read_pixels(state, top - halo - 1, left - halo - 1, pixels)
    codes, errors = np.full(shape, OUTSIDE, np.uint16), np.zeros(shape, np.float32)
    first = max(0, halo - left)
    for row in range(max(0, halo - top), min(shape[0], len(gray) - top + halo)):
        values = gray[top - halo + row, left - halo + first : left - halo + shape[1]]
        _model_row(
            pixels[row:, first:], values, demand, tables.coverage, codes[row, first:], errors[row, first:]
        )

    size = 4 * span + 2 * LANES
    slope = np.zeros(size + 2 * tables.ripples.shape[1], np.float32)
    strips = Strips(np.zeros(size, np.int32), np.zeros(size, np.float32), slope[4 * reach :], slope)
    scratch, fresh = np.empty(shape[1], np.float32), np.empty(span, np.float32)
    sets, moves = np.empty(span, np.uint8), np.empty(5 * span + LANES, np.int32)
    prices = np.empty(len(moves), np.float32)
    gained = cost = 0.0
    for y in range(top - 3, bottom):
        row = y - top + halo
        filter_row(errors, row + 2, tables.down, tables.across, scratch, fresh)
        _scroll(strips, codes[row + 2, reach:], fresh, tables.coverage)
        if y >= top:
            cost += _dot(errors[row + 2, reach:], fresh)
            upper, lower = pixels[row + 1, halo + 1 :], pixels[row + 2, halo + 1 :]
            count = _list_moves(state[y, left:right], upper, lower, tables.move_lists, sets, moves)
            blocks, patches = pixels[row + 1 :, halo + 1 :], errors[row - 1 :, reach:]
            gained += _search_row(
                state, y, left, moves[:count], prices, blocks, patches, strips, tables, limits
            )
    return gained, cost
