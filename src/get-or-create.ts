interface Store<Key, Value> {
  get(key: Key): Value | undefined
  set(key: Key, value: Value): unknown
}

/** The value that a Map or a WeakMap has under a key, which is made and put there if it has none. */
export function getOrCreate<Key, Value>(
  store: Store<Key, Value>,
  key: Key,
  create: () => NoInfer<Value>,
): Value {
  const known = store.get(key)
  if (known !== undefined) return known
  const created = create()
  store.set(key, created)
  return created
}
