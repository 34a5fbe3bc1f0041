// Pointing at a module of the wiring diagram picks out its links and their other ends.
for (const diagram of document.querySelectorAll(".wiring")) {
  diagram.onpointerover = diagram.onpointerleave = ({ target }) => {
    const id = target.closest(".module")?.dataset.id;
    const picked = new Set([id]);
    for (const link of diagram.querySelectorAll(".link")) {
      const ends = [link.dataset.from, link.dataset.to];
      if (link.classList.toggle("picked", ends.includes(id))) ends.forEach((end) => picked.add(end));
    }
    for (const module of diagram.querySelectorAll(".module")) {
      module.classList.toggle("picked", picked.has(module.dataset.id));
    }
  };
}
