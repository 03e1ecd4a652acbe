// The packing's patterns and the numbers of its bins. Users' text only ever goes into text nodes.

const data = JSON.parse(document.getElementById("data").textContent);

// A pattern is an item (level 0) or a bin with its contents.
const patterns = [];
for (const [level, name, size, ...rest] of data.patterns) {
  const pattern = { level, name, size };
  if (level === 0) {
    [pattern.classIndex, pattern.cells] = rest;
  } else {
    [pattern.room, pattern.fill, pattern.facts] = rest;
    pattern.contents = rest.at(-1).map(([index, count]) => [patterns[index], count]);
  }
  patterns.push(pattern);
}

const numbersFrom = (first, count) => Array.from({ length: count }, (_, offset) => first + offset);

// An entry is `count` of one pattern in each of some bins that are alike, with the numbers of them all.
const tops = data.tops.map(([index, count, first]) => ({
  pattern: patterns[index],
  count,
  numbers: numbersFrom(first, count),
}));

function entriesIn(bin, numbers) {
  let offset = 0;
  return bin.contents.map(([pattern, count]) => {
    if (pattern.level === 0) return { pattern, count };
    const inner = numbers.flatMap((number) => numbersFrom(data.firstInner[bin.level - 1][number - 1] + offset, count));
    offset += count;
    return { pattern, count, numbers: inner };
  });
}

function ranges(numbers) {
  const found = [];
  for (const number of numbers) {
    if (found.at(-1)?.[1] === number - 1) found.at(-1)[1] = number;
    else found.push([number, number]);
  }
  return found.map(([first, last]) => (first === last ? `#${first}` : `#${first}-${last}`)).join(", ");
}

function title({ pattern, count, numbers }) {
  const times = count > 1 || !numbers ? `${count.toLocaleString("en")} × ` : "";
  return times + pattern.name + (numbers ? ` ${ranges(numbers)}` : "");
}

function facts(pattern) {
  if (pattern.level > 0) return pattern.facts;
  const cells = pattern.cells.map((cell, column) => cell && `${data.columns[column]} ${cell}`);
  return [...cells.filter(Boolean), data.classes[pattern.classIndex] ?? "no class"].join(", ");
}

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}
