// A noisy neighbour: busy and idle in turns, for 20 to 400 ms each. It ends with the process that started it.
let seed = Number(process.argv[2])
const spell = () => {
  seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0
  return 20 + (380 * seed) / 2 ** 32
}

process.on('disconnect', () => process.exit())
for (;;) {
  for (const end = performance.now() + spell(); performance.now() < end; ) JSON.stringify(new Array(1000).fill(seed))
  await new Promise((done) => setTimeout(done, spell()))
}
