// Keys are split into parts by their positions in a list, and each part's results go back to the same positions.

/** The items at these positions, which must all be in the list. */
export function getItems<Item>(list: readonly Item[], positions: readonly number[]): Item[] {
  return positions.map((position) => list[position]!)
}

/** Puts each of `items` at its position in the list. */
export function setItems<Item>(list: Item[], positions: readonly number[], items: readonly Item[]): void {
  for (let n = 0; n < positions.length; n++) list[positions[n]!] = items[n]!
}
