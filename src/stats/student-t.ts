/** P(|T| < t) for whole degrees of freedom, by the finite series in θ = atan(t / √df). */
function centralProbability(theta: number, degrees: number): number {
  const odd = degrees % 2 === 1
  const cosine = Math.cos(theta)
  let term = odd ? cosine : 1
  let series = 0
  for (let power = odd ? 1 : 0; power <= degrees - 2; power += 2) {
    series += term
    term *= (cosine * cosine * (power + 1)) / (power + 2)
  }
  const scaled = Math.sin(theta) * series
  return odd ? (2 / Math.PI) * (theta + scaled) : scaled
}

const known = new Map<string, number>()

/** The t that Student's distribution exceeds in absolute value with probability `alpha`. */
export function criticalT(alpha: number, degrees: number): number {
  const key = `${alpha} ${degrees}`
  if (known.has(key)) return known.get(key) as number
  let low = 0
  let high = Math.PI / 2
  for (let step = 0; step < 50; step++) {
    const middle = (low + high) / 2
    if (centralProbability(middle, degrees) < 1 - alpha) low = middle
    else high = middle
  }
  const t = Math.sqrt(degrees) * Math.tan(low)
  known.set(key, t)
  return t
}
