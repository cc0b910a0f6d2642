import type { CallNode, Listing, ListingLine, Profile } from '../../results/profile.ts'
import { formatShare, plural } from '../../text/units.ts'
import { deoptimizationPhrases, whereOf } from '../phrases.ts'
import { instructionShare, listingTitle, sourcePhrase } from '../terminal/profile-lines.ts'
import { html, type Markup } from './markup.ts'

const KINDS: Record<CallNode['kind'], string> = {
  javascript: 'JavaScript',
  builtin: 'V8 builtin',
  native: 'native code',
  gc: 'garbage collector',
  harness: 'the loop',
  idle: 'idle',
}

/** Callers above callees; a frame's width is its share of the ticks. */
const frames = (nodes: CallNode[], whole = 1): Markup =>
  html`<div class="frames">${nodes.map(
    ({ name, kind, share, children }) =>
      html`<div style="width:${(share / (whole || 1)) * 100}%"><button class="frame ${kind}" title="${name}, ${formatShare(share)}">${name}</button>${
        children.length > 0 && frames(children, share)
      }</div>`,
  )}</div>`

const kindsIn = (nodes: CallNode[]): CallNode['kind'][] =>
  nodes.flatMap(({ kind, children }) => [kind, ...kindsIn(children)])

const flameGraph = (calls: CallNode[]) => html`<div class="flames">${frames(calls)}
  <p class="soft"><output>Choose a frame to zoom in, and again to zoom out.</output></p>
  <p class="soft key">${Array.from(new Set(kindsIn(calls)), (kind) => html`<span><i class="swatch ${kind}"></i> ${KINDS[kind]}</span>`)}</p></div>`

function listingRow(line: ListingLine): Markup {
  if (line.type === 'instruction')
    return html`<tr><td>${instructionShare(line.share)}<td>${line.offset.toString(16)}<td>${line.text}`
  if (line.type === 'fold') return html`<tr><td><td><td class="soft">… ${plural(line.instructions, 'cold instruction')}`
  return html`<tr><td><td colspan="2" class="${line.type === 'source' && 'median'}">${line.type === 'source' ? sourcePhrase(line) : `${line.label}:`}`
}

const listingBlock = (listing: Listing) =>
  html`<h4>${listingTitle(listing)}</h4><table class="listing">${listing.lines.map(listingRow)}</table>`

export const profileBlock = (profile: Profile): Markup => html`<h4>Where the time goes</h4>${flameGraph(profile.calls)}
  <table class="shares">${profile.hot.map((hot) => html`<tr><td>${formatShare(hot.share)}<td>${hot.name}<td class="soft">${whereOf(hot)}`)}</table>
  ${[`Ended in ${profile.tier}.`, ...deoptimizationPhrases(profile), ...profile.notes].map((line) => html`<p class="soft">${line}</p>`)}
  ${profile.listings?.map(listingBlock)}`
