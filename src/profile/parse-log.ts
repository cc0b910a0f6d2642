// Reads the log that `node --prof` writes: comma-separated events, in the order that they happened.
import { MARKS } from '../timing/loop/generate.ts'
import { type Code, CodeMap, type JsFunction, type Shape, type V8Log } from './v8-log.ts'

const unescaped = (field = '') =>
  field.replace(/\\(?:x(\w\w)|u(\w{4})|(n)|\\)/g, (_, byte, unit, newline) =>
    newline ? '\n' : byte || unit ? String.fromCharCode(Number.parseInt(byte ?? unit, 16)) : '\\',
  )

const TIERS: Record<string, string> = { '*': 'TurboFan', '+': 'Maglev', '^': 'Sparkplug', '~': 'the interpreter' }

/** `name url:line:column`. Both name and URL may contain spaces, so the URL is recognised by its prefix. */
const LABEL = /^(.*?) ((?:file:|node:|\/|\w:[\\/]).*|\S*):(\d+):(\d+)$/s

function functionOf(label: string): JsFunction {
  const [, name = label, url = '', line = 0, column = 0] = LABEL.exec(label) ?? []
  return { name, url, line: Number(line), column: Number(column) }
}

function addSourceInfo(
  code: Code,
  [script, , , positions = '', inlinings = '', callees = '']: string[],
  functions: Map<string, JsFunction>,
): void {
  const inlined = callees.split('S').slice(1)
  if (code.fn) code.fn.script = script
  code.positions = [...positions.matchAll(/C(\d+)O(-?\d+)(?:I(\d+))?/g)].map(
    ([, codeOffset, scriptOffset, inlining]) => ({
      codeOffset: Number(codeOffset),
      scriptOffset: Number(scriptOffset),
      inlining: Number(inlining ?? -1),
    }),
  )
  code.inlinings = [...inlinings.matchAll(/F(\d*)O(-?\d+)(?:I(\d+))?/g)].map(([, callee, scriptOffset, inlining]) => ({
    // No index means that the function has been inlined into itself.
    fn: callee ? functions.get(inlined[Number(callee)] as string) : code.fn,
    scriptOffset: Number(scriptOffset),
    inlining: Number(inlining ?? -1),
  }))
}

const ACCESS = /^(?:Keyed)?(?:Load|Store)IC$/

function addShape(
  shapes: Map<string, Shape>,
  [kind, , from = '', to = '', pc, line, column, , name]: string[],
  codes: CodeMap,
) {
  const url = codes.at(Number(pc))?.fn?.url
  const made = url ? { url, line: Number(line), column: Number(column) } : undefined
  const earlier = shapes.get(from) ?? { fields: [] }
  if (kind === 'InitialMap') shapes.set(to, { maker: unescaped(name), fields: [], made })
  else if (kind === 'Transition' && name)
    shapes.set(to, { ...earlier, fields: [...earlier.fields, unescaped(name)], made })
  else if (Number(to)) shapes.set(to, { ...earlier })
}

function addAccess({ accesses, codes }: V8Log, shapes: Map<string, Shape>, event: string, fields: string[]): void {
  const [pc, , line, column, , state, map = '', key] = fields
  const fn = codes.at(Number(pc))?.fn
  if (!fn || !Number(map)) return
  const site = `${fn.url}:${line}:${column} ${event}`
  const access = accesses.get(site) ?? {
    fn,
    line: Number(line),
    column: Number(column),
    property: event.startsWith('Keyed') ? '' : unescaped(key),
    shapes: new Set(),
    isMegamorphic: false,
  }
  if (!shapes.has(map)) shapes.set(map, { fields: [] })
  access.shapes.add(shapes.get(map) as Shape)
  access.isMegamorphic = state === 'N'
  accesses.set(site, access)
}

/** The fields of each event that must be numbers. */
const NUMBERS = new Map([
  ['code-creation', [3, 4]],
  ['code-source-info', [0, 1]],
  ['code-move', [0, 1]],
  ['tick', [1, 4]],
])

export function parseLog(text: string): V8Log {
  const log: V8Log = {
    ticks: [],
    deoptimisations: [],
    accesses: new Map(),
    scripts: new Map(),
    libraries: [],
    codes: new CodeMap(),
  }
  const { codes } = log
  /** By the address of V8's SharedFunctionInfo. */
  const functions = new Map<string, JsFunction>()
  const shapes = new Map<string, Shape>()
  let marked = false
  const lines = text.split(/\r?\n/)
  // Anything after the last newline is a truncated line.
  for (const [index, line] of lines.slice(0, -1).entries()) {
    const [event, ...fields] = line.split(',') as [string, string, ...string[]]
    if (NUMBERS.get(event)?.some((place) => !fields[place] || !Number.isFinite(Number(fields[place]))))
      throw new Error(`V8's log is damaged, or of an unknown kind: line ${index + 1} is not a whole ${event}.`)
    if (event === 'code-creation') {
      const [type, , , start, size, label, shared, tier = ''] = fields
      const name = unescaped(label)
      if (name.startsWith(`${MARKS.end} `)) break
      marked ||= name.startsWith(`${MARKS.start} `)
      const fn = shared ? functionOf(name) : undefined
      if (shared && fn) functions.set(shared, Object.assign(fn, { script: functions.get(shared)?.script }))
      const range = { start: Number(start), size: Number(size) }
      codes.add({ type, name, ...range, fn, tier: TIERS[tier.replace(/[^*+^~]/g, '')], positions: [], inlinings: [] })
    } else if (event === 'code-source-info') {
      const code = codes.at(Number(fields[0]))
      if (code) addSourceInfo(code, fields.slice(1), functions)
    } else if (event === 'tick' && marked) {
      const [pc, time, , , state, ...callers] = fields
      const addresses = [pc, ...callers].map(Number).filter(Number.isFinite)
      log.ticks.push({
        time: Number(time),
        state: Number(state),
        stack: addresses.map((address) => ({ address, code: codes.at(address) })),
      })
    } else if (event === 'code-deopt') {
      const [, , address, , , , position, reason] = fields
      log.deoptimisations.push({
        code: codes.at(Number(address)),
        reason: unescaped(reason),
        position: /<(.*?)>(?: |$)/.exec(unescaped(position))?.[1] ?? '',
        isWarm: marked,
      })
    } else if (event === 'map') addShape(shapes, fields, codes)
    else if (ACCESS.test(event)) addAccess(log, shapes, event, fields)
    else if (event === 'code-move') codes.move(Number(fields[0]), Number(fields[1]))
    else if (event === 'sfi-move' && functions.has(fields[0]))
      functions.set(fields[1] as string, functions.get(fields[0]) as JsFunction)
    else if (event === 'script-source') log.scripts.set(fields[0], unescaped(fields[2]))
    else if (event === 'shared-library')
      log.libraries.push({ path: unescaped(fields[0]), start: Number(fields[1]), end: Number(fields[2]) })
  }
  return log
}
