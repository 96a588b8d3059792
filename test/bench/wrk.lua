-- Sends the requests in a file, one a line as METHOD, path and body between tabs, and counts the
-- replies that have the expected status and hold the expected text.
-- Arguments: the file, "once" or "repeat", the status, the text. With an empty text, no reply is
-- looked at, and wrk's own counts stand.
local requests, sent, repeating, status, text = {}, 0
good, bad, spent = 0, 0, 0

function init(args)
  for line in io.lines(args[1]) do
    local method, path, body = line:match("^([^\t]*)\t([^\t]*)\t(.*)$")
    requests[#requests + 1] = wrk.format(method, path, nil, body ~= "" and body or nil)
  end
  repeating, status, text = args[2] == "repeat", tonumber(args[3]), args[4]
  if text == "" then response, good = nil, nil end
end

function request()
  if sent == #requests and not repeating then spent = 1 end
  sent = sent % #requests + 1
  return requests[sent]
end

function response(given, _, body)
  if given == status and body:find(text, 1, true) then good = good + 1 else bad = bad + 1 end
end

local only
function setup(thread) only = thread end

function done(summary)
  local right, wrong = only:get("good"), only:get("bad")
  if not right then right, wrong = summary.requests, summary.errors.status end
  local form = '{"good":%d,"bad":%d,"spent":%d,"seconds":%f,"bytes":%.0f}'
  print(form:format(right, wrong, only:get("spent"), summary.duration / 1e6, summary.bytes))
end
