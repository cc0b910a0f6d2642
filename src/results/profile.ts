// The `profile` field of a result.

export interface SourcePlace {
  file: string
  line: number
}

/** Line and column count from 1. */
export interface Position extends SourcePlace {
  column: number
}

export interface HotFunction {
  name: string
  kind: 'javascript' | 'harness' | 'gc' | 'builtin' | 'native' | 'idle'
  /** Of all ticks, 0…1. */
  share: number
  place?: SourcePlace
}

/** A function of the project, charged with the built-ins, collections and packages that it called. */
export interface OwnFunction {
  name: string
  place?: SourcePlace | undefined
  share: number
  /** Its hottest lines. V8 gives no line for a collection or for some built-ins, so they add up to less. */
  lines?: { line: number; text: string; share: number }[]
}

/** Something that V8 did which costs time. The message says what to try. */
export interface Cause {
  kind: 'megamorphic' | 'deoptimized'
  place?: SourcePlace | undefined
  message: string
}

export interface CallNode {
  name: string
  kind: HotFunction['kind']
  share: number
  /** In a comparison: the base's time in this call, as a share of the head's whole. */
  oldShare?: number
  children: CallNode[]
}

export type ListingLine =
  | { type: 'source'; place?: SourcePlace | undefined; text: string; inlined?: string }
  | { type: 'label'; label: string }
  | { type: 'instruction'; offset: number; text: string; share: number }
  | { type: 'fold'; instructions: number }

export interface Listing {
  name: string
  tier: string
  share: number
  lines: ListingLine[]
}

export interface Profile {
  ticks: number
  /** Absent in older files, like `causes`. */
  own?: OwnFunction[]
  causes?: Cause[]
  hot: HotFunction[]
  calls: CallNode[]
  /** The JIT tier that the body was last seen running in. */
  tier: string
  deoptimizations: { name: string; reason: string; count: number; place?: SourcePlace }[]
  /** The `.cpuprofile`, relative to Vitest's root. */
  file: string
  listings?: Listing[]
  notes: string[]
}
