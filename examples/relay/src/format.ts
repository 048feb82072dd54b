const day = new Intl.DateTimeFormat("en", { dateStyle: "medium" });

export const formatDay = (dateTime: string): string => day.format(new Date(dateTime));

export const formatCount = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
