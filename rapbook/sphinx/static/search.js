// Sphinx's search calls splitQuery to cut a query into words, and its own version would drop the number of "Eq. 16".
// Here the number of an equation or a figure stays one word, spelt as in _search.py.
function splitQuery(query) {
  const equation = query.match(/^\W*(?:eq(?:n|uation)?s?|formula)?\W*(a?)\W?(\d+)\W*$/i);
  if (equation) return [`eq. (${equation[1]}${equation[2]})`];
  const figure = query.match(/^\W*fig(?:ure)?s??\W*([a-z]?)[.-]?(\d+)\W*$/i);
  if (figure) return [`figure ${figure[1]}${figure[2]}.`];
  return query.match(/[\p{Letter}\p{Number}_]+/gu) ?? [];
}
