// Order the search's results. Sphinx finds the pages that have the words, but scores a passing
// mention like a chapter on the subject, and ignores numbers. `PROSE` is written by search.py.
"use strict";

// The most that a match can earn in each field of a page.
const WEIGHTS = { title: 100, lead: 30, headings: 30, body: 40 };
// The matches that earn half of that, in a field of any length and for each thousand words.
const HALF = 0.5;
const HALF_PER_THOUSAND = 3;
const SCATTERED = 0.25; // the worth of the query's words apart, beside the whole phrase
const AS_TYPED = 50; // for a title with the very words: stemming makes "seasonality" a "season"
const EXACT_NAME = 1000; // a function or class of exactly that name comes first

// Sphinx splits the query with this. See NormalizedEnglish in search.py.
var splitQuery = (query) => query.normalize("NFKC").match(/[\p{L}\p{N}_]+/gu) ?? [];

const stemmed = new Map();

function wordsOf(text) {
  const plain = text.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "");
  return (plain.match(/\d+(?:\.\d+)*|[\p{L}_]+/gu) ?? []).map((word) => {
    if (!stemmed.has(word)) stemmed.set(word, new Stemmer().stemWord(word));
    return stemmed.get(word);
  });
}

function relevance(page, phrase) {
  let score = 0;
  for (const [field, weight] of Object.entries(WEIGHTS)) {
    const words = ((page.words ??= {})[field] ??= wordsOf(page[field]));
    const count = words.filter((_, i) => phrase.every((word, j) => words[i + j] === word)).length;
    score += (weight * count) / (count + HALF + (HALF_PER_THOUSAND * words.length) / 1000);
  }
  return score;
}

var Scorer = {
  // Sphinx needs these for its own first scores, which only break ties here.
  objNameMatch: 11, objPartialMatch: 6, objPrio: {}, objPrioDefault: 0,
  title: 15, partialTitle: 7, term: 5, partialTerm: 2,

  score(result) {
    const [name, title, anchor, , first, , kind] = result;
    const query = new URLSearchParams(location.search).get("q").trim();
    if (kind === "object") {
      const exact = `.${title}`.endsWith(`.${query}`);
      // A member can share its name with a subject, which should then come first.
      return exact && !/\.[A-Z]\w*\./.test(title) ? EXACT_NAME : first;
    }
    const page = PROSE[name];
    if (!page) return first / 100;
    // Sphinx shows a result's fourth field after its title, as markup.
    if (!anchor) result[3] = new Option(page.lead).innerHTML;
    const phrase = wordsOf(query);
    const apart = phrase.reduce((sum, word) => sum + relevance(page, [word]), 0) / phrase.length;
    const fold = (text) => text.normalize("NFKC").toLowerCase();
    const typed = fold(page.title).includes(fold(query)) ? AS_TYPED : 0;
    const score = relevance(page, phrase) + SCATTERED * apart + typed;
    return page.weight * score + (anchor ? 0 : first / 100);
  },
};
