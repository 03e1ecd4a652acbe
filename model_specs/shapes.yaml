description: >-
  The rule of shapes, where `support` is 0 and no top load can bind. Each object in a bin with dimensions is turned
  and placed, and of any two in one bin, one ends before the other starts along some axis. The objects are then
  dropped until they rest on something. Lengths are whole numbers, in the largest unit that divides all the sides.
fragment: true
include: [assignment]

dimensions:
  shape_axis: {symbol: a, description: "The length, the width and the height of a bin's room."}
  shape_turn: {symbol: t, description: One of the distinct ways in which an object may be turned.}
  other_item: {symbol: h, description: A second index over the objects of the level.}

parameters:
  has_room: {dims: [level, bin], description: The bin has dimensions.}
  room_side: {symbol: R, dims: [level, bin, shape_axis], description: Its room along the axis.}
  has_turn: {dims: [level, item, shape_turn], description: "The object may be turned so, and then fits some bin."}
  turned_side: {symbol: e, dims: [level, item, shape_turn, shape_axis], description: Its side along the axis when it is.}
  volume_share: {dims: [level, item, bin], description: "The object's volume in 10,000ths of the bin's room, rounded down."}
  is_placeable:
    description: The object fits some bin that has dimensions.
    dims: [level, item]
    expression: max(has_turn, over=shape_turn)
  longest_room:
    symbol: M
    description: The longest room of the level along the axis.
    dims: [level, shape_axis]
    expression: max(room_side, over=bin)
  fits_turned:
    description: The object fits the bin when it is turned so.
    dims: [level, item, shape_turn, bin]
    where: has_turn and has_room
    expression: min(turned_side <= room_side, over=shape_axis)
  least_side:
    description: The least that the object takes of the bin along the axis.
    dims: [level, item, bin, shape_axis]
    expression: min(turned_side, over=shape_turn, where=fits_turned)

variables:
  is_turned:
    symbol: r
    description: The object is in a bin with dimensions, and is turned so.
    dims: [level, item, shape_turn]
    where: has_turn
    domain: binary
  starts_at:
    symbol: p
    description: Where the object starts along the axis.
    dims: [level, item, shape_axis]
    where: is_placeable
    bounds: {upper: longest_room}
  ends_at:
    symbol: q
    description: Where it ends.
    dims: [level, item, shape_axis]
    where: is_placeable
    bounds: {upper: longest_room}
  ends_before:
    symbol: b
    description: The object ends before the other one starts.
    dims: [level, item, other_item, shape_axis]
    where: is_placeable and at(is_placeable, item=other_item) and item != other_item
    domain: binary

constraints:
  one_turn:
    description: An object in a bin with dimensions is turned in one way.
    dims: [level, item]
    where: is_placeable
    expression: sum(is_turned, over=shape_turn) == sum(x, over=bin, where=has_room)
  turn_fits:
    description: That is a way in which it fits the bin.
    dims: [level, item, bin]
    where: has_item and has_room
    expression: x <= sum(is_turned, over=shape_turn, where=fits_turned)
  span_of_turn:
    description: The turn decides how far the object reaches along each axis.
    dims: [level, item, shape_axis]
    where: is_placeable
    expression: ends_at == starts_at + sum(turned_side * is_turned, over=shape_turn)
  within_room:
    description: An object ends within the room of its bin.
    dims: [level, item, shape_axis]
    where: is_placeable
    expression: ends_at <= sum(room_side * x, over=bin)
  end_before_start:
    description: An object that ends before another one does so in its coordinates too.
    dims: [level, item, other_item, shape_axis]
    where: is_placeable and at(is_placeable, item=other_item) and item != other_item
    expression: ends_at <= at(starts_at, item=other_item) + longest_room * (1 - ends_before)
  no_overlap:
    description: Two objects in one bin are apart along an axis on which the bin has room for both.
    dims: [level, item, other_item, bin]
    where: is_placeable and at(is_placeable, item=other_item) and item < other_item and has_room
    expression: >-
      x + at(x, item=other_item) - y
      <= sum(ends_before + at(ends_before, item=other_item, other_item=item), over=shape_axis,
      where=least_side + at(least_side, item=other_item) <= room_side)
  room_volume:
    description: The objects have no more volume than the room. The rest implies it, but not in the relaxation.
    dims: [level, bin]
    where: has_room
    expression: sum(volume_share * x, over=item) <= 10000 * y
