// Names beside the nodes, wherever they cover neither another name nor a node.

const CELL = 4;
const LINE_HEIGHT = 12;
const LONGEST_LABEL = 18;
/** Among more nodes than this, only the important ones are named. */
const MOST_NAMED = 260;

/** Boxes for as many names as fit, those of the `important` nodes first. */
export function placeLabels(scene, camera, names, important, measure) {
  const { xs, ys, radius, visible } = scene;
  const columns = Math.ceil(camera.width / CELL);
  const taken = new Uint8Array(columns * Math.ceil(camera.height / CELL));
  const cells = ({ x, y, width, height }) => {
    const found = [];
    const [first, last] = [Math.max(x / CELL, 0), Math.min((x + width) / CELL, columns)];
    for (let row = Math.floor(y / CELL); row < (y + height) / CELL; row++) {
      for (let column = Math.floor(first); column < last; column++) {
        found.push(row * columns + column);
      }
    }
    return found;
  };
  const take = (box) => cells(box).forEach((cell) => (taken[cell] = 1));
  const isFree = (box) =>
    box.x >= 0 && box.x + box.width <= camera.width && cells(box).every((at) => taken[at] === 0);

  const others = visible.length <= MOST_NAMED ? visible : [];
  for (const node of others) {
    take({ x: xs[node] - radius, y: ys[node] - radius, width: 2 * radius, height: 2 * radius });
  }
  const labels = [];
  for (const node of new Set([...important, ...others])) {
    const name = names[node];
    const text = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
    const isImportant = important.includes(node);
    const [width, height, gap] = [measure(text), LINE_HEIGHT, radius + CELL + (isImportant ? 4 : 0)];
    const corners = [
      [gap, -height / 2],
      [-gap - width, -height / 2],
      [-width / 2, gap],
      [-width / 2, -gap - height],
    ];
    const boxes = corners.map(([x, y]) => ({ x: xs[node] + x, y: ys[node] + y, width, height }));
    const box = boxes.find(isFree);
    if (box) {
      take(box);
      labels.push({ ...box, text, isImportant });
    }
  }
  return labels;
}
