// Prisma has no way to see a call's arguments once its extensions have had them. `$extends` will not do: a
// transaction's client lacks it, a wrapper's may skip the wrapper, and a hook may forward to another client.
// So a call goes through the user's own client, and until it has reached the engine, the method by which
// Prisma lists a call's hooks is replaced by one that adds ours. Calls that are not ours pass unchanged.
import { sharedState } from '../shared-state.js'

type Args = Record<string, unknown>

interface Params extends Args {
  readonly transaction?: { readonly kind?: string }
}

interface Call {
  readonly args: Args
  readonly operation: string
  readonly __internalParams: Params
  readonly query: (args: unknown, params?: Params) => PromiseLike<unknown>
}

export type Hook = (call: Call) => unknown

export interface ExtensionList {
  isEmpty(): boolean
  getAllQueryCallbacks(model: string, operation: string): Hook[]
  getAllComputedFields(model: string): Record<string, unknown> | undefined
}

/** What lies beneath all extensions, on the client and in the transaction that a call ended up in. */
export interface Engine {
  /** The extensions of that client, by which it can be told. */
  readonly extensions: object
  /** True in a `$transaction([...])`, as row-level security makes, where a second query would run outside it. */
  readonly isSingleUse: boolean
  /** Runs the call's own operation. */
  run(args: Args): PromiseLike<unknown>
  /** Runs another, with the request fields that Prisma would give it. */
  runAs(request: Args): PromiseLike<unknown>
}

/** Follows one call. It is known by `tag`, a field name in its arguments or in their `where`. */
export interface Follower {
  readonly tag: string
  readonly operation: string
  /** The call has come to a client with this many hooks. */
  arrive(args: Args, hooks: number): Args
  /** A hook has passed these arguments on. */
  pass(args: Args): Args
  execute(args: Args, engine: Engine): Promise<unknown>
  /** The outermost hook has answered. */
  leave(result: unknown): unknown
}

export const TAG = 'prisma-assoc'

interface Patch {
  readonly followers: Map<string, Follower>
  readonly original: Pick<ExtensionList, 'isEmpty' | 'getAllQueryCallbacks'>
  readonly replacement: Patch['original']
}

const patches = sharedState('patches', () => new WeakMap<object, Patch>())

/** Follows a call through any client of the same Prisma runtime as `extensions`, until the result is called. */
export function follow(extensions: ExtensionList, follower: Follower): () => void {
  const prototype = Object.getPrototypeOf(extensions) as ExtensionList
  let patch = patches.get(prototype)
  if (!patch) patches.set(prototype, (patch = patchOf(prototype)))
  const { followers, original, replacement } = patch
  if (followers.size === 0) Object.assign(prototype, replacement)
  followers.set(follower.tag, follower)
  return () => {
    if (followers.delete(follower.tag) && followers.size === 0) Object.assign(prototype, original)
  }
}

/** A client's own hooks, without ours. */
export function hooksOf(extensions: ExtensionList, model: string, operation: string): Hook[] {
  const owner = patches.get(Object.getPrototypeOf(extensions) as object)?.original ?? extensions
  return owner.getAllQueryCallbacks.call(extensions, model, operation)
}

function patchOf({ isEmpty, getAllQueryCallbacks }: Record<keyof Patch['original'], unknown>): Patch {
  const original = { isEmpty, getAllQueryCallbacks } as Patch['original']
  const followers = new Map<string, Follower>()
  const replacement: Patch['original'] = {
    isEmpty: () => false,
    getAllQueryCallbacks(this: ExtensionList, model, operation) {
      const hooks = original.getAllQueryCallbacks.call(this, model, operation)
      return /^(findMany|count|aggregate)$/.test(operation) ? chainOf(this, hooks, followers) : hooks
    },
  }
  return { followers, original, replacement }
}

/** Prisma asks for a list once per call, so the list can keep that call's follower. */
function chainOf(extensions: ExtensionList, hooks: Hook[], followers: Map<string, Follower>): Hook[] {
  let follower: Follower | undefined
  const argsOf = (call: Call, position: number): Args => {
    if (position > 0) return call.args
    const names = [...Object.keys(call.args), ...Object.keys(call.args.where ?? {})]
    follower = followers.get(names.find((name) => name.startsWith(TAG)) ?? '')
    if (follower?.operation !== call.operation) follower = undefined
    return follower ? follower.arrive(call.args, hooks.length) : call.args
  }
  const watch =
    (hook: Hook, position: number): Hook =>
    (call) => {
      const args = argsOf(call, position)
      const own = follower
      if (!own) return hook(call)
      const result = hook({
        ...call,
        args,
        query: (next, params) => call.query(own.pass(next as Args), params),
      })
      return position > 0 ? result : Promise.resolve(result).then((value) => own.leave(value))
    }
  const last: Hook = async (call) => {
    const args = argsOf(call, hooks.length)
    return follower ? follower.execute(args, engineOf(extensions, call)) : call.query(args)
  }
  return [...hooks.map(watch), last]
}

function engineOf(extensions: ExtensionList, { query, __internalParams: params }: Call): Engine {
  // Prisma writes the arguments into the request, so queries side by side each need their own.
  return {
    extensions,
    isSingleUse: params.transaction?.kind === 'batch',
    run: (args) => query(args, { ...params }),
    runAs: (request) =>
      query(request.args, {
        ...params,
        argsMapper: undefined,
        unpacker: undefined,
        ...request,
        transaction: params.transaction,
      }),
  }
}
