// yaml-cpp, with virtual calls, exceptions and templates that go both ways.
#include <iostream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <vector>

#include <yaml-cpp/emitfromevents.h>
#include <yaml-cpp/yaml.h>

namespace
{

const char *const text = "name: secmodule\nsizes: [1, 2, 3]\nlimits: {soft: 1.5, hard: 4}\n";

// The library calls this, which calls the library's own version in turn.
class Censor : public YAML::EmitFromEvents
{
      public:
	Censor(YAML::Emitter &emitter, std::string word)
	    : EmitFromEvents(emitter), word(std::move(word))
	{
	}

	void OnScalar(const YAML::Mark &mark, const std::string &tag, YAML::anchor_t anchor,
		      const std::string &value) override
	{
		if (value == word)
			throw std::invalid_argument("the program refuses " + value);
		EmitFromEvents::OnScalar(mark, tag, anchor, "<" + value + ">");
	}

      private:
	std::string word;
};

void censor(const std::string &word)
{
	std::istringstream input(text);
	YAML::Emitter emitter;
	Censor handler(emitter, word);

	YAML::Parser(input).HandleNextDocument(handler);
	std::cout << emitter.c_str() << '\n';
}

void convert()
{
	YAML::Node document = YAML::Load(text);

	for (int size : document["sizes"].as<std::vector<int>>())
		std::cout << size << ' ';
	for (const auto &limit : document["limits"].as<std::map<std::string, double>>())
		std::cout << limit.first << '=' << limit.second << ' ';
	document["more"] = std::vector<std::string>{"a", "b"};
	std::cout << '\n' << YAML::Dump(document) << '\n';
	std::cout << document["name"].as<int>();
}

template <typename Function> void attempt(Function function)
{
	try {
		function();
	} catch (const YAML::ParserException &problem) {
		std::cout << "line " << problem.mark.line << ": " << problem.msg << '\n';
	} catch (const std::exception &problem) {
		std::cout << "caught: " << problem.what() << '\n';
	}
}

} // namespace

int main()
{
	attempt([] { censor("nothing"); });
	attempt([] { censor("hard"); });
	attempt(convert);
	attempt([] { YAML::Load("a: [1, 2\nb: }"); });
	attempt([] { YAML::LoadFile("/no/such/file"); });
}
