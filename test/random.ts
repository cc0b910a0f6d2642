/** Uniform numbers in (0, 1) from a seed, by a 32-bit counter and an integer hash. */
export function uniform(seed) {
  let counter = seed
  return () => {
    counter = (counter + 0x9e3779b9) | 0
    let x = Math.imul(counter ^ (counter >>> 16), 0x21f0aaad)
    x = Math.imul(x ^ (x >>> 15), 0x735a2d97)
    return (((x ^ (x >>> 15)) >>> 0) + 0.5) / 2 ** 32
  }
}

export function normal(seed) {
  const next = uniform(seed)
  return () => Math.sqrt(-2 * Math.log(next())) * Math.cos(2 * Math.PI * next())
}

export const times = (length, make) => Array.from({ length }, (_, index) => make(index))

/** How often `trial` gives true, as a share. */
export const rate = (count, trial) => times(count, trial).filter(Boolean).length / count
