/** A model-labelled mistake, and the same benchmark put right. Both are source text: a body, and perhaps its options. */
export interface Mistake {
  kind: 'lazy-result' | 'not-awaited' | 'spent-input' | 'shared-input' | 'rare-cost' | 'logging'
  wrong: string
  twin: string
  top?: string
}

export const SHARED = `const range = (length) => Array.from({ length }, (_, index) => (index * 7919) % 1009)
  const spin = (steps) => { let x = 1; for (let i = 0; i < steps; i++) x = Math.imul(x, 1664525) + i | 0; return x }
  const pause = (ms) => new Promise((done) => setTimeout(done, ms))
  const list = range(500)`

export const MISTAKES: Record<string, Mistake> = {
  generator: {
    kind: 'lazy-result',
    top: 'function* evens(all) { for (const n of all) if (n % 2 === 0) yield n }',
    wrong: '() => evens(list)',
    twin: '() => [...evens(list)]',
  },
  matchAll: {
    kind: 'lazy-result',
    top: "const text = list.join(' ')",
    wrong: '() => text.matchAll(/\\d+/g)',
    twin: '() => [...text.matchAll(/\\d+/g)]',
  },
  thunk: {
    kind: 'lazy-result',
    top: 'const sorter = (all) => () => all.toSorted((a, b) => a - b)',
    wrong: '() => sorter(list)',
    twin: '() => sorter(list)()',
  },
  rope: {
    kind: 'lazy-result',
    top: 'const halves = [range(9000).join(), range(8000).join()]',
    wrong: '() => halves[0] + halves[1]',
    twin: "() => halves.join('')",
  },
  'Node stream': {
    kind: 'lazy-result',
    top: "const { Readable } = process.getBuiltinModule('node:stream')",
    wrong: '() => Readable.from(list)',
    twin: 'async () => { const rows = Readable.from(list); await rows.toArray(); return rows }',
  },
  'web stream': {
    kind: 'lazy-result',
    top: 'const encoded = () => new Blob([list.join()]).stream().pipeThrough(new TextDecoderStream())',
    wrong: 'async () => ({ text: encoded() })',
    twin: 'async () => { let text = ""; for await (const part of encoded()) text += part; return { length: text.length } }',
  },
  response: {
    kind: 'lazy-result',
    top: 'const respond = () => new Response(new ReadableStream({ pull(out) { out.enqueue(Uint8Array.from(list)); out.close() } }, { highWaterMark: 0 }))',
    wrong: '() => respond()',
    twin: 'async () => { const response = respond(); await response.arrayBuffer(); return response }',
  },
  ...Object.fromEntries(
    ['queueMicrotask', 'process.nextTick', 'setImmediate', 'setTimeout'].map((queue) => [
      queue,
      {
        kind: 'not-awaited',
        top: `let isDue = false, shown = 0, value = 0; const render = () => { isDue = false; shown = spin(2000) + value }
          const set = (next) => { value = next; if (!isDue) { isDue = true; ${queue}(render) } }`,
        wrong: '() => { set(value + 1); return shown }',
        twin: '() => { value++; render(); return shown }',
      },
    ]),
  ),
  'spent generator': {
    kind: 'spent-input',
    top: 'const once = list.values(); const tally = (all) => { const total = { count: 0 }; for (const _ of all) total.count++; return total }',
    wrong: '() => tally(once)',
    twin: '() => tally(list.values())',
  },
  'drained list': {
    kind: 'spent-input',
    top: 'const jobs = [...list]; const drain = (queue) => { let sum = 7; while (queue.length > 0) sum += queue.pop(); return sum }',
    wrong: '() => drain(jobs)',
    twin: '() => drain([...list])',
  },
  'async function': {
    kind: 'not-awaited',
    top: 'async function load() { await null; await null; return range(200) }',
    wrong: '() => { load() }',
    twin: 'async () => load()',
  },
  'async forEach': {
    kind: 'not-awaited',
    wrong: 'async () => { [1, 2, 3].forEach(async (ms) => { await pause(ms) }) }',
    twin: 'async () => Promise.all([1, 2, 3].map(pause))',
  },
  'then chain': {
    kind: 'not-awaited',
    wrong: '() => { let sum = 0; Promise.resolve(list).then((all) => { sum = spin(all.length) }); return sum }',
    twin: 'async () => Promise.resolve(list).then((all) => spin(all.length))',
  },
  digest: {
    kind: 'not-awaited',
    top: 'const bytes = new Uint8Array(1000)',
    wrong: "() => { void crypto.subtle.digest('SHA-256', bytes) }",
    twin: "async () => crypto.subtle.digest('SHA-256', bytes)",
  },
  'cache cleared': {
    kind: 'shared-input',
    top: 'const cache = new Map(); const get = (map) => map.get(1) ?? map.set(1, spin(3000)).get(1)',
    wrong: '() => get(cache), { input: () => cache.clear() }',
    twin: 'get, { input: () => new Map() }',
  },
  'one array refilled': {
    kind: 'shared-input',
    top: 'const queue = []; const drain = (all) => { let sum = 0; while (all.length) sum += spin(all.pop() & 15); return sum }',
    wrong: 'drain, { input: () => { queue.length = 0; queue.push(...list); return queue } }',
    twin: 'drain, { input: () => [...list] }',
  },
  'flag reset, key returned': {
    kind: 'shared-input',
    top: 'let ready; const start = (steps) => (ready ??= spin(steps))',
    wrong: 'start, { input: () => { ready = undefined; return 5000 } }',
    twin: 'spin, { input: () => 5000 }',
  },
  flush: {
    kind: 'rare-cost',
    top: 'let calls = 0',
    wrong: '() => spin(++calls % 16 ? 1e6 : 4e7)',
    twin: '() => spin(3e6)',
  },
  rebuild: {
    kind: 'rare-cost',
    top: 'let calls = 0',
    wrong: '() => spin(++calls % 20_000 ? 300 : 2e7)',
    twin: '() => spin(++calls % 20 ? 300 : 2e4)',
  },
  reconnect: {
    kind: 'rare-cost',
    top: 'let calls = 0',
    wrong: 'async () => pause(++calls % 12 ? 1 : 60)',
    twin: 'async () => pause(2)',
  },
  'console.log': {
    kind: 'logging',
    wrong: '() => console.log(spin(100))',
    twin: '() => spin(100), { setup: () => console.log(1) }',
  },
  'standard error': {
    kind: 'logging',
    wrong: "() => process.stderr.write(list.length + '\\n')",
    twin: "() => Buffer.from(list.length + '\\n')",
  },
  rejection: {
    kind: 'logging',
    top: "const check = async () => { throw new Error('invalid') }",
    wrong: 'async () => { check() }',
    twin: 'async () => check().catch((error) => error)',
  },
}
