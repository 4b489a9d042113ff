// Light or dark as last chosen, or else as the system is. It runs before the first paint.
document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "";
