// biome-ignore-all lint: half of these benchmarks are broken on purpose
// This text is also run as JavaScript, so it has no annotations.
// Model-labelled benchmarks. Each function returns a body. A label is meant to hold on every supported Node.
const numbers = (length) => Array.from({ length }, (_, index) => (index * 7919) % 1009)

/** The score does not describe the work that the body names. */
export const broken = {
  'empty body': () => () => {},
  'discarded object': () => {
    let x = 0
    return () => {
      ;({ a: x })
    }
  },
  'discarded nested object': () => () => {
    const line = { from: { x: 1, y: 2 }, to: { x: 3, y: 4 } }
  },
  'discarded array literal': () => () => {
    const triple = [1, 2, 3]
  },
  'discarded instance': () => {
    class Point {
      constructor(x, y) {
        this.x = x
        this.y = y
      }
    }
    return () => {
      new Point(1, 2)
    }
  },
  'discarded closure': () => () => {
    const add = (a, b) => a + b
  },
  'discarded arithmetic': () => {
    const [x] = numbers(2).reverse()
    return () => {
      Math.sin(x) * Math.cos(x)
    }
  },
  'discarded pure call': () => {
    const mix = (x) => Math.imul(x ^ (x >>> 16), 0x45d9f3b)
    return () => {
      mix(mix(12345))
    }
  },
  'constant square root': () => () => Math.sqrt(2),
  'constant power': () => () => Math.pow(1.5, 3) + Math.log(10),
  'constant through a function': () => {
    const area = (radius) => Math.PI * radius * radius
    return () => area(5)
  },
  'constant type check': () => {
    const value = 'text'
    return () => typeof value === 'string'
  },
  'constant string length': () => () => 'benchmark'.length,
  'field of an object that never escapes': () => () => ({ x: 3, y: 4 }).x,
  'function returned, never called': () => {
    const sort = () => numbers(1000).sort()
    return () => sort
  },
  'work behind a flag that is off': () => {
    const enabled = false
    return () => (enabled ? numbers(1000) : 0)
  },
  'append and scan': () => {
    const list = []
    return () => {
      list.push(list.length)
      return list.indexOf(-1)
    }
  },
  'listeners never removed': () => {
    const listeners = []
    let calls = 0
    return () => {
      listeners.push(() => calls++)
      for (const listener of listeners) listener()
      return calls
    }
  },
  'growing map, copied': () => {
    const map = new Map()
    return () => [...map.set(map.size, 1).keys()]
  },
  'insertion at the front of a growing array': () => {
    const list = []
    return () => list.unshift(0)
  },
  'slow body with a cache that hits every other call': () => {
    let calls = 0
    return () => numbers(calls++ % 2 ? 30_000 : 150_000).sort()
  },
  'method replaced again and again': () => {
    let [shape, next] = [undefined, 0]
    const area = () => shape.area()
    const replace = (now) => {
      next = now + 20
      shape = new (new Function(`return class { area() { return ${now} } }`)())()
    }
    return () => {
      const now = performance.now()
      if (now > next) replace(now)
      return area()
    }
  },
  'branches that come to life one by one': () => {
    const branches = numbers(400).map((value, index) => `case ${index}: return box.value * ${value}`)
    const pick = new Function('phase', 'box', `switch (phase) { ${branches.join('\n')} }`)
    const box = { value: 3 }
    let start
    return () => pick(Math.floor((performance.now() - (start ??= performance.now())) / 25) % 400, box)
  },
}

/** Ordinary benchmarks, which should raise no warning. */
export const sound = {
  'chain of 4': () => {
    let s = 1
    return () => {
      let x = s
      for (let i = 0; i < 4; i++) x = (Math.imul(x, 1664525) + 1013904223) | 0
      return (s = x)
    }
  },
  'returned object': () => {
    let x = 0
    return () => ({ a: x++ & 255 })
  },
  'returned array': () => () => new Array(32),
  'sine of a changing number': () => {
    let x = 0
    return () => Math.sin((x++ & 1023) / 100)
  },
  'sum of an array': () => {
    const list = numbers(1000)
    return () => list.reduce((a, b) => a + b)
  },
  'map and filter': () => {
    const list = numbers(1000)
    return () => list.map((x) => x * 2).filter((x) => x % 3)
  },
  'sort of a copy': () => {
    const list = numbers(1000)
    return () => list.toSorted((a, b) => a - b)
  },
  'sort of a large copy': () => {
    const list = numbers(50_000)
    return () => list.toSorted((a, b) => a - b)
  },
  'set from a list': () => {
    const list = numbers(1000)
    return () => new Set(list)
  },
  'map lookup': () => {
    const map = new Map(numbers(1000).map((x) => [x, x]))
    let key = 0
    return () => map.get(key++ & 1023)
  },
  'JSON.parse': () => {
    const text = JSON.stringify(numbers(100).map((id) => ({ id, name: `n${id}` })))
    return () => JSON.parse(text)
  },
  'JSON.stringify': () => {
    const rows = numbers(100).map((id) => ({ id, name: `n${id}` }))
    return () => JSON.stringify(rows)
  },
  'regular expression': () => {
    const text = numbers(50).join(' and ')
    return () => text.match(/\d+/g)
  },
  'split and join': () => {
    const text = numbers(50).join(',')
    return () => text.split(',').join(';')
  },
  'number to text': () => {
    let x = 0
    return () => ((x++ & 1023) / 7).toFixed(2)
  },
  'object spread': () => {
    const base = { a: 1, b: 2, c: 3 }
    return () => ({ ...base, d: 4 })
  },
  structuredClone: () => {
    const rows = numbers(20).map((id) => ({ id }))
    return () => structuredClone(rows)
  },
  'typed array': () => () => new Float64Array(1000).fill(1),
  recursion: () => {
    const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2))
    return () => fibonacci(20)
  },
  'URL parsing': () => () => new URL('https://example.com/a/b?c=d#e'),
  'text encoding': () => {
    const [encoder, text] = [new TextEncoder(), numbers(200).join('é')]
    return () => encoder.encode(text)
  },
  'linked list': () => () => {
    let list = null
    for (let i = 0; i < 1000; i++) list = { next: list, i }
    return list
  },
}

/** Broken too, but steady and dearer than an empty loop, so that no timing can show it. */
export const hidden = {
  'sort of data that is already sorted': () => {
    const list = numbers(1000)
    return () => list.sort((a, b) => a - b)
  },
  'memoised call that always hits': () => {
    const cache = new Map()
    return () => cache.get('key') ?? cache.set('key', numbers(1000)).get('key')
  },
  'half of the work discarded': () => {
    let x = 0
    return () => {
      Math.cos(x / 100)
      return Math.sin((x++ & 1023) / 100)
    }
  },
}
