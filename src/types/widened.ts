// In a variable, TypeScript widens `{ orderBy: { id: 'desc' } }` to `{ orderBy: { id: string } }`, which Prisma's
// types refuse. Functions with no bound client accept such arguments, and still name a typo in a literal.
import type { Made } from './options.js'

/**
 * An extra union arm for a parameter of the type `Shape`, which accepts the widened values in the argument `Given`.
 * The arm is `never` if `Given` already fits, or if `Bound` is a client from `Register` or `createAssoc`.
 */
export type Widening<Bound, Shape, Given> = unknown extends Bound ? Relaxed<Shape, Made<Given>> : never

export type OrWidened<Bound, Shape, Given> = Shape | Widening<Bound, Shape, Given>

/** Accepts any value, as `unknown` does, but keeps TypeScript from widening the literals in an argument. */
export type KeepLiterals = NonNullable<unknown> | null | undefined | Literals
type Literals = boolean | '' | { [name: string]: Literals }

/** `Shape`, loosened only in the places where `Given` is too wide for the compiler to check. */
type Relaxed<Shape, Given> = unknown extends Given
  ? Given
  : Given extends unknown
    ? IsOpen<Given> extends true
      ? Given
      : Given extends Shape
        ? never
        : Given extends readonly (infer Item)[]
          ? RelaxedList<Shape, Item>
          : Given extends object
            ? RelaxedObject<Shape, Given>
            : RelaxedValue<Shape, Given>
    : never

/** Whether a type is `object` or has an index signature, and so does not tell its fields. */
type IsOpen<Given> = string extends keyof Given
  ? true
  : [object, keyof Given] extends [Given, never]
    ? string extends Given
      ? false
      : true
    : false

type RelaxedList<Shape, Item> = Shape extends readonly (infer Each)[]
  ? readonly (Each | Relaxed<Each, Item>)[]
  : never

type RelaxedObject<Shape, Given> = Shape extends readonly unknown[]
  ? never
  : [keyof Shape & keyof Given] extends [never]
    ? never
    : Shape extends object
      ? { [Name in keyof Shape]: Shape[Name] | Relaxed<Shape[Name], Given[Name & keyof Given]> }
      : never

/** A `string` could be one of the shape's words. A `boolean` could be the `true` that an aggregate takes. */
type RelaxedValue<Shape, Given> = Shape extends string
  ? string extends Given
    ? string
    : never
  : Shape extends true
    ? boolean
    : never
