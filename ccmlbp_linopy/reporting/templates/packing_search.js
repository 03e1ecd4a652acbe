// What a search finds: items by name, class or group, and bins by number.

const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i" };
const BIN_NUMBER = /^(.*?)\s*#?\s*([1-9]\d*)$/;
const groupColumn = data.columns.indexOf("group");

function withoutAccents(text) {
  const letters = text.toLowerCase().normalize("NFKD").replace(/[\u0300-\u036f]/g, "");
  return letters.replace(/[ßæœøłđı]/g, (letter) => PLAIN_LETTERS[letter]).replace(/\s+/g, " ");
}

// With no search every item matches, and nothing is lit.
const NO_SEARCH = {
  isActive: false,
  isLit: () => false,
  isNamed: () => false,
  leadsTo: () => true,
  shows: () => true,
};

function findMatches(text, colourIndex) {
  const words = withoutAccents(text).trim();
  if (!words && colourIndex === null) return NO_SEARCH;

  const matching = new Set(); // the items that match, and the patterns that have one somewhere inside
  const holders = new Set(); // the patterns that such an item goes straight into
  for (const pattern of patterns) {
    if (pattern.level === 0) {
      pattern.texts ??= [pattern.name, pattern.className ?? "", pattern.cells[groupColumn] ?? ""].map(withoutAccents);
      const hasColour = colourIndex === null || colourIndex === pattern.colourIndex;
      if (hasColour && pattern.texts.some((own) => own.includes(words))) matching.add(pattern);
    } else {
      for (const [child] of pattern.contents.filter(([child]) => matching.has(child))) {
        matching.add(pattern);
        if (child.level === 0) holders.add(pattern);
      }
    }
  }

  const [, type, number] = words.match(BIN_NUMBER) ?? [];
  const hasNumber = (load) => load.number === Number(number) && withoutAccents(load.pattern.name).includes(type);
  const named = new Set(number ? allLoads.filter(hasNumber) : []);
  const aroundNamed = new Set([...named].flatMap(pathTo));
  const isInNamed = (load) => named.size > 0 && pathTo(load).some((outer) => named.has(outer));
  return {
    isActive: true,
    isLit: (load) => named.has(load) || holders.has(load.pattern),
    isNamed: isInNamed,
    leadsTo: (load) => matching.has(load.pattern) || aroundNamed.has(load) || isInNamed(load),
    shows: (item, load) => matching.has(item) || isInNamed(load),
    itemsIn: (load) => load.pattern.contents.filter(([child]) => child.level === 0 && matching.has(child)),
  };
}

// The lit bins in a load, in loading order.
function* litLoads(load, found) {
  if (found.isLit(load)) yield load;
  for (const inner of load.inner.filter(found.leadsTo)) yield* litLoads(inner, found);
}
