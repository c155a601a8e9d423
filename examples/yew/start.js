import init from "./pkg/markgate_example_yew.js";

init();
