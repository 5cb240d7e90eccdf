// Arguments are copied when a load is made, and compared by their signature. Many loads may pass one long list, so the
// list's copy and digest are kept, and reused for as long as the list is unchanged.
import { createHash } from 'node:crypto'
import { copyValue, setField } from '../batching/values/copy-value.js'
import { describeValue, MAX_DEPTH, MAX_VALUES, pastLimits } from '../batching/values/identity.js'
import { isSameValue } from '../batching/values/same-value.js'
import { isDate, isDecimal, isPlainObject } from '../batching/values/value-kinds.js'
import { isFieldReference, isMarker, isSkip } from '../client/markers.js'
import { isFunction } from '../check-arguments.js'
import { getOrCreate } from '../get-or-create.js'
import type { Fields } from '../keys/key-shape.js'

const LONG_LIST = 64
const DIGEST = Symbol.for('prisma-assoc.digest')
const FIELD = Symbol.for('prisma-assoc.field')

const copies = new WeakMap<unknown[], { copy: unknown[]; size: number }>()
const digests = new WeakMap<unknown[], object>()
const signatures = new WeakMap<object, string>()

/** Copies a value as Prisma will read it. A class instance is read by its `toJSON`, or else by its fields. */
export function snapshot(value: unknown, depth = 0, budget = { left: MAX_VALUES }): unknown {
  if (depth > MAX_DEPTH || budget.left <= 0) throw pastLimits('preloadOpts')
  budget.left--
  if (typeof value !== 'object' || value === null || isDecimal(value)) return value
  if (Array.isArray(value)) return snapshotList(value, depth, budget)
  if (isDate(value) || ArrayBuffer.isView(value)) return copyValue(value)
  const fields = value as Fields
  if (isMarker(fields)) return value
  if (isFunction(fields.toJSON)) return snapshot(fields.toJSON(), depth + 1, budget)
  const copy: Fields = {}
  for (const name in fields)
    if (!isSkip(fields[name])) setField(copy, name, snapshot(fields[name], depth + 1, budget))
  return copy
}

function snapshotList(list: unknown[], depth: number, budget: { left: number }): unknown[] {
  const kept = list.length < LONG_LIST ? undefined : copies.get(list)
  if (kept && kept.size <= budget.left && isUnchanged(list, kept.copy)) {
    budget.left -= kept.size
    return kept.copy
  }
  const before = budget.left
  const copy = list.map((item) => snapshot(item, depth + 1, budget))
  if (list.length >= LONG_LIST) copies.set(list, { copy, size: before - budget.left })
  return copy
}

/** Whether `value` still matches `copy`, its earlier snapshot. */
export function isUnchanged(value: unknown, copy: unknown): boolean {
  if (Array.isArray(copy)) {
    if (!Array.isArray(value) || value.length !== copy.length) return false
    for (let n = 0; n < copy.length; n++)
      if (value[n] !== copy[n] && !isUnchanged(value[n], copy[n])) return false
    return true
  }
  if (!isPlainObject(copy) || !isPlainObject(value)) return isSameValue(value, copy)
  const names = Object.keys(copy)
  let n = 0
  for (const name in value) {
    if (name !== names[n] || !isUnchanged(value[name], copy[name])) return false
    n++
  }
  return n === names.length
}

/** Text that is equal for snapshots that make the same query. */
export function describeArguments(args: object): string {
  return getOrCreate(signatures, args, () => toText(abridge(args), false))
}

function toText(value: unknown, isOperand: boolean): string {
  return describeValue(value, 'preloadOpts') + describeOperandOrder(value, isOperand)
}

/** Replaces each long list with a digest, and each field reference with its model and name. */
function abridge(value: unknown): unknown {
  if (isFieldReference(value)) return { [FIELD]: [value.modelName, value.name] }
  if (Array.isArray(value)) return value.length < LONG_LIST ? value.map(abridge) : computeDigest(value)
  if (!isPlainObject(value) || isDecimal(value)) return value
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, abridge(item)]))
}

function computeDigest(list: unknown[]): object {
  return getOrCreate(digests, list, () => ({
    [DIGEST]: createHash('sha256')
      .update(toText(list.map(abridge), true))
      .digest('base64'),
  }))
}

/** SQLite compares JSON as text, so inside a filter's operand the order of fields counts. */
function describeOperandOrder(value: unknown, isOperand: boolean): string {
  if (Array.isArray(value))
    return value.reduce((text: string, item) => text + describeOperandOrder(item, isOperand), '')
  if (!isPlainObject(value)) return ''
  const names = Object.keys(value)
  let text = isOperand ? JSON.stringify(names) : ''
  for (const name of names.sort())
    text += describeOperandOrder(value[name], isOperand || /^(equals|not)$/.test(name))
  return text
}
