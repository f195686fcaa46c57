// Files on their way to and from the user's disk.

export function download(name, content) {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(content instanceof Blob ? content : new Blob([content]));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(",").at(-1));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

// Safari on iOS may lose the choice of a picker that is not in the document.
let picker;

export function pickFile(onFile) {
  picker?.remove();
  picker = Object.assign(document.createElement("input"), { type: "file", hidden: true });
  document.body.append(picker);
  picker.onchange = () => picker.files[0] && onFile(picker.files[0]);
  picker.click();
}

/** Call `onFile` with a file that is dropped anywhere on the page. */
export function acceptDrops(onFile) {
  const over = (hovering) => (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", hovering);
    if (event.type === "drop") onFile(event.dataTransfer.files[0]);
  };
  document.addEventListener("dragover", over(true));
  document.addEventListener("dragleave", over(false));
  document.addEventListener("drop", over(false));
}
